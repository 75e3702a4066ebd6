"""With automatic margins, spare capacity goes on distance from the windows' edges."""

import threading

import numpy as np
import pandas as pd
import pytest

from lightpass.scheduler import find_violations, solve
from support.scheduler_problems import (
    at,
    crowded,
    quick,
    seconds,
    tasks_of,
    windows_of,
    with_rate_steps,
)

# A margin of 25 s asks for 25 + sqrt(25 * 125) seconds in all.
MARGIN_S, CLEAR_S = 25, 80.9


def with_margins(*rows, start_s=MARGIN_S, end_s=MARGIN_S):
    return windows_of(*rows).assign(start_margin_s=start_s, end_margin_s=end_s)


def planned(windows, tasks, margin="auto", sections=None, inputs=None, **schedule):
    sections = {"link": {"hold": True, "margin": margin}} | (sections or {})
    scenario = quick(generations=30, scenario=sections, **schedule)
    solution = solve(windows, tasks, scenario, **(inputs or {}))
    assert find_violations(windows, tasks, solution.schedule, scenario) == []
    return solution


def starts_s(solution):
    return seconds(solution.links.sort_values(["imager", "start"])["start"])


def test_each_edge_gets_clearance_by_its_own_margin():
    rows = [(imager, imager + "R", 0, 2000, 1) for imager in "ABC"]
    tasks = tasks_of(*[(imager, imager, 1, 100, 0, 2000) for imager in "ABC"])
    solution = planned(with_margins(*rows, start_s=[0, MARGIN_S, 80]), tasks)
    assert starts_s(solution) == pytest.approx([0, CLEAR_S, 200], abs=0.01)


def test_a_link_hands_over_before_an_uncertain_end():
    windows = with_margins(("A", "R", 0, 500, 1), ("A", "S", 200, 2000, 1), start_s=0)
    links = planned(windows, tasks_of(("a", "A", 1, 600, 0, 2000))).links
    assert links["volume_gbit"].sum() == pytest.approx(600)
    assert (links.loc[links["relay"] == "R", "end"] <= at(500 - CLEAR_S)).all()
    assert len(links) == 2 or links["relay"].tolist() == ["S"]


def test_a_margin_in_seconds_gets_no_clearance():
    windows, tasks = with_margins(("A", "R", 0, 2000, 1)), tasks_of(("a", "A", 1, 100, 0, 2000))
    assert starts_s(planned(windows, tasks, margin=10)) == [10]


def test_the_end_of_an_outage_is_not_an_uncertain_edge():
    windows, tasks = with_margins(("A", "R", 0, 2000, 1)), tasks_of(("a", "A", 1, 100, 0, 2000))
    outages = {"outages": [{"satellite": "R", "start": at(0), "end": at(500)}]}
    assert starts_s(planned(windows, tasks, sections=outages)) == [500]


@pytest.mark.parametrize("whole", [False, True])
@pytest.mark.parametrize(("tight_gbit", "start_s"), [(160, 52.95), (190, 38.98), (215, MARGIN_S)])
def test_clearance_gives_way_only_where_and_as_far_as_a_task_needs(whole, tight_gbit, start_s):
    windows = with_margins(("A", "R", 0, 300, 1), ("A", "R", 9000, 200_000, 1))
    tasks = tasks_of(("tight", "A", 9, tight_gbit, 0, 300), ("easy", "A", 1, 1e5, 9000, 200_000))
    solution = planned(windows, tasks, sections={"tasks": {"whole": whole}})
    assert solution.results["tasks_finished"] == 2
    assert starts_s(solution) == pytest.approx([start_s, 9000 + CLEAR_S], abs=0.01)


def test_a_window_that_clearance_would_close_is_still_used():
    solution = planned(with_margins(("A", "R", 0, 120, 1)), tasks_of(("a", "A", 1, 40, 0, 120)))
    assert solution.results["utility"] == pytest.approx(1)


@pytest.mark.parametrize("seed", range(2))
def test_a_saturated_fleet_keeps_the_plan_and_bound_of_its_margins(seed):
    windows, tasks = crowded(seed)
    windows = windows.assign(start_margin_s=5.0, end_margin_s=5.0)
    auto, fixed = planned(windows, tasks), planned(windows, tasks, margin=5)
    pd.testing.assert_frame_equal(auto.schedule, fixed.schedule)
    assert auto.results["bound"] == fixed.results["bound"]


@pytest.mark.parametrize("seed", range(3))
def test_a_light_load_loses_nothing_and_its_seed_fixes_the_plan(seed):
    random, (windows, tasks) = np.random.default_rng(seed), crowded(seed, relays=8, windows=200)
    windows = with_rate_steps(windows, random).assign(start_margin_s=3.0, end_margin_s=3.0)
    tasks = tasks.assign(volume_gbit=tasks["volume_gbit"] / 10)
    auto, fixed = planned(windows, tasks), planned(windows, tasks, margin=3)
    assert not auto.schedule.equals(fixed.schedule)
    assert auto.results["utility"] == pytest.approx(fixed.results["utility"], abs=1e-6)
    assert auto.results["bound"] >= fixed.results["utility"] - 1e-9
    pd.testing.assert_frame_equal(auto.schedule, planned(windows, tasks).schedule)


def test_soonest_keeps_clearance_only_where_it_costs_little_latency():
    windows = with_margins(("A", "R", 0, 9000, 1), ("B", "S", 0, 9000, 1))
    tasks = tasks_of(("small", "A", 1, 10, 0, 9000), ("large", "B", 1, 8000, 0, 9000))
    solution = planned(windows, tasks, pick="soonest")
    assert starts_s(solution) == pytest.approx([MARGIN_S, CLEAR_S], abs=0.01)


@pytest.mark.parametrize("steady", [False, True])
def test_clearance_moves_no_link_of_a_warm_start(steady):
    windows = with_margins(("A", "R", 0, 2000, 1), ("B", "S", 0, 2000, 1))
    tasks = tasks_of(("old", "A", 1, 100, 0, 2000), ("new", "B", 1, 100, 0, 2000))
    earlier = {"warm_start": planned(windows, tasks[:1], margin=30).schedule}
    solution = planned(windows, tasks, sections={"rolling": {"steady": steady}}, inputs=earlier)
    assert starts_s(solution) == pytest.approx([30, CLEAR_S], abs=0.01)


@pytest.mark.parametrize(("gbit", "start_s"), [(100, CLEAR_S), (5000, MARGIN_S)])
def test_a_time_limit_gives_clearance_or_takes_it_back(gbit, start_s):
    windows, tasks = with_margins(("A", "R", 0, 2000, 1)), tasks_of(("a", "A", 1, gbit, 0, 2000))
    solution = planned(windows, tasks, time_limit_s=2)
    assert starts_s(solution) == pytest.approx([start_s], abs=0.01)


def test_a_search_that_is_stopped_at_once_runs_no_trial():
    windows, tasks = with_margins(("A", "R", 0, 2000, 1)), tasks_of(("a", "A", 1, 100, 0, 2000))
    (stop := threading.Event()).set()
    assert starts_s(planned(windows, tasks, inputs={"stop": stop})) == [MARGIN_S]
