"""Fixed links and outages."""

import pandas as pd
import pytest

from lightpass.scheduler import find_violations, solve
from support.scheduler_problems import (
    ALGORITHMS,
    at,
    crowded,
    links_of,
    quick,
    seconds,
    tasks_of,
    utility_of,
    windows_of,
)

WINDOWS = windows_of(("A", "R", 0, 1000, 1), ("B", "R", 0, 1000, 1), ("A", "S", 0, 1000, 0.5))


def spans(schedule):
    return list(zip(seconds(schedule["start"]), seconds(schedule["end"]), strict=True))


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_fixed_links_are_in_every_plan_and_count_toward_their_tasks(algorithm):
    windows, tasks = crowded(6)
    fixed = solve(windows, tasks, quick("greedy")).schedule.iloc[::2]
    solution = solve(windows, tasks, quick(algorithm), fixed=fixed)
    assert find_violations(windows, tasks, solution.front_slices, quick()) == []
    for plan, slices in solution.front_slices.groupby("plan_id"):
        assert len(slices.merge(fixed.drop(columns="link_id"))) == len(fixed) > 0
        assert solution.front["slices"][plan] == len(slices)
    utility = utility_of(tasks, solution.schedule, quick())
    assert solution.results["utility"] == pytest.approx(utility)
    assert utility <= solution.results["bound"]


def test_a_link_of_no_known_task_only_takes_up_time():
    fixed = links_of(("gone", 3, "A", "R", 400, 600, 170))
    own = solve(WINDOWS, tasks_of(("T", "A", 1, 5000, 0, 1000)), quick(), fixed=fixed)
    assert spans(own.schedule) == [(0, 380), (620, 1000)]
    other = solve(WINDOWS, tasks_of(("T", "B", 1, 5000, 0, 1000)), quick(), fixed=fixed)
    assert spans(other.schedule) == [(0, 400), (600, 1000)]
    assert other.results["gap"] == pytest.approx(0, abs=1e-9)


def test_the_start_matters_only_when_links_are_fixed():
    tasks, scenario = tasks_of(("T", "B", 1, 5000, 0, 1000)), quick(scenario={"start": at(250)})
    assert spans(solve(WINDOWS, tasks, scenario).schedule) == [(0, 1000)]
    assert spans(solve(WINDOWS, tasks, scenario, fixed=pd.DataFrame()).schedule) == [(250, 1000)]


def test_a_remainder_under_the_minimum_slice_stays_unsent():
    fixed = links_of(("T", 10, "B", "R", 0, 130, 95))
    solution = solve(WINDOWS, tasks_of(("T", "B", 1, 100, 0, 1000)), quick(), fixed=fixed)
    pd.testing.assert_frame_equal(solution.schedule[list(fixed)], fixed)
    assert solution.completion["reason"].tolist() == ["remainder too small"]


def test_outages_are_avoided_with_no_guard():
    outages = [
        {"satellite": "R", "start": at(100), "end": at(400)},
        {"satellite": "R", "start": at(200), "end": at(300)},
        {"satellite": "B", "start": at(900), "end": "2199-01-01T00:00:00Z"},
    ]
    tasks = tasks_of(("T", "B", 1, 5000, 0, 1000))
    solution = solve(WINDOWS, tasks, quick(scenario={"outages": outages}))
    assert spans(solution.schedule) == [(0, 100), (400, 900)]
