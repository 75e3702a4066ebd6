import pandas as pd
import pytest
from hypothesis import given, settings

from lightpass.scheduler import find_violations, solve
from support.scheduler_problems import (
    ALGORITHMS,
    awkward,
    crowded,
    links_of,
    quick,
    seconds,
    tasks_of,
    windows_of,
)

SAME = ["task_id", "relay", "start", "end"]
RESEEDED = {"seed": 7}


def light_load(seed):
    windows, tasks = crowded(seed, relays=12, windows=200)
    return windows, tasks.assign(volume_gbit=tasks["volume_gbit"] / 4)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_plan_that_finishes_everything_is_left_alone(algorithm):
    windows, tasks = light_load(0)
    earlier = solve(windows, tasks, quick("amorea", 0))
    assert earlier.results["mean_completion"] == 1
    renumbered = windows.assign(window_id=windows["window_id"].to_numpy()[::-1])
    scenario = quick(algorithm, scenario=RESEEDED)
    later = solve(renumbered, tasks, scenario, warm_start=earlier.schedule)
    pd.testing.assert_frame_equal(later.schedule[SAME], earlier.schedule[SAME])
    assert find_violations(renumbered, tasks, later.front_slices, scenario) == []


def test_new_tasks_fit_around_the_old_links_where_they_can():
    windows, tasks = light_load(1)
    earlier = solve(windows, tasks.iloc[:12], quick()).schedule
    later = solve(windows, tasks, quick(generations=20, scenario=RESEEDED), warm_start=earlier)
    assert later.results["mean_completion"] == 1
    assert len(later.schedule.merge(earlier, on=SAME)) == len(earlier)


def test_an_old_link_gives_way_to_more_utility():
    windows = windows_of(("A", "R", 0, 200, 1), ("B", "R", 0, 200, 1), ("C", "S", 0, 900, 1))
    tasks = tasks_of(
        ("low", "A", 1, 170, 0, 200), ("high", "B", 5, 170, 0, 200), ("far", "C", 1, 50, 0, 900)
    )
    earlier = links_of(("low", 0, "A", "R", 0, 200, 170), ("far", 0, "C", "S", 333, 413, 50))
    schedule = solve(windows, tasks, quick(), warm_start=earlier).schedule
    assert schedule["task_id"].tolist() == ["high", "far"]
    assert seconds(schedule["start"]) == [0, 333]


def test_a_link_is_cut_to_a_window_that_has_moved():
    windows, tasks = windows_of(("A", "R", 105, 900, 1)), tasks_of(("T", "A", 1, 170, 0, 900))
    earlier = links_of(("T", 0, "A", "R", 100, 300, 170), ("T", 0, "A", "gone", 400, 500, 70))
    schedule = solve(windows, tasks, quick("greedy"), warm_start=earlier).schedule
    assert schedule["volume_gbit"].tolist() == pytest.approx([165])


@settings(max_examples=12)
@given(problem=awkward(), other=awkward())
def test_any_hint_at_all_leaves_the_plans_legal(problem, other):
    windows, tasks, rules = problem
    hints = [solve(w, t, quick("amorea", 0, **r)).front_slices for w, t, r in (problem, other)]
    solution = solve(windows, tasks, quick(**rules), warm_start=pd.concat(hints))
    assert find_violations(windows, tasks, solution.front_slices, quick(**rules)) == []
