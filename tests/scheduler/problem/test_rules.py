"""The rules are resolved as the verifier reads them, so plans are legal and bounds true."""

import pandas as pd
import pytest

from lightpass.data import InputError
from lightpass.data.messages import collect_warnings
from lightpass.scheduler import find_violations, solve
from support.scheduler_problems import at, links_of, quick, tasks_of, windows_of

SHARED_RELAY = windows_of(("A", "R", 0, 130, 1), ("B", "R", 1, 131, 1))
ONE_EACH = tasks_of(("a", "A", 1, 100, 0, 900), ("b", "B", 1, 100, 0, 900))


@pytest.mark.parametrize("planner", ["slices", "links"])
@pytest.mark.parametrize("terminals", [[2, None], [None, 2]])
def test_an_empty_cell_is_the_scenarios_value_and_the_bound_allows_the_most(terminals, planner):
    windows, scenario = SHARED_RELAY.assign(terminals=terminals), quick(planner=planner)
    with collect_warnings() as warnings:
        solution = solve(windows, ONE_EACH, scenario)
    assert find_violations(windows, ONE_EACH, solution.schedule, scenario) == []
    assert solution.results["bound"] == pytest.approx(1)
    assert "disagree on terminals: those of R give 1 to 2" in warnings[0]


def test_storage_is_read_in_the_same_way():
    windows = windows_of(("A", "R", 200, 330, 1), ("A", "S", 400, 530, 1))
    windows["storage_gbit"] = [500, None]
    tasks = tasks_of(("a", "A", 1, 100, 0, 900), ("b", "A", 1, 100, 10, 900))
    scenario = quick(scenario={"hardware": {"imager_storage_gbit": 100}})
    solution = solve(windows, tasks, scenario)
    assert find_violations(windows, tasks, solution.schedule, scenario) == []
    assert (solution.results["utility"], solution.results["bound"]) == pytest.approx((0.5, 1))


@pytest.mark.parametrize(
    ("column", "old", "new"), [("terminals", 1, 2), ("storage_gbit", 100, 200)]
)
def test_a_frozen_links_window_does_not_hold_back_a_raised_limit(column, old, new):
    other = "B" if column == "terminals" else "A"
    windows = windows_of(("A", "R", 50, 180, 1), (other, "R", 0, 130 if other == "B" else 400, 1))
    windows = windows.assign(opened_by=["frozen", "earth"], **{column: [old, new]})
    tasks = tasks_of(("new", other, 1, 100, 0, 900), ("old", "A", 1, 100, 10, 900))
    fixed = links_of(("old", 3, "A", "R", 50, 180, 100))
    with collect_warnings() as warnings:
        solution = solve(windows, tasks, quick(), fixed=fixed)
    assert solution.results["utility"] == pytest.approx(1)
    assert find_violations(windows, tasks, solution.schedule, quick()) == [] == warnings


def test_a_fixed_slice_leaves_the_storage_at_its_windows_own_rates():
    """By the release of `new`, 90 of the 100 Gbit have gone, in the first third of the slice."""
    steps = [{"start": at(0), "rate_gbps": 3.0}, {"start": at(60), "rate_gbps": 1 / 6}]
    windows = windows_of(("A", "R", 0, 120, 1), ("A", "S", 200, 400, 1))
    windows["rate_steps"] = [steps, None]
    tasks = tasks_of(("old", "A", 1, 100, 0, 900), ("new", "A", 9, 90, 60, 900))
    scenario = quick(scenario={"hardware": {"imager_storage_gbit": 100}, "tasks": {"whole": True}})
    solution = solve(windows, tasks, scenario, fixed=links_of(("old", 3, "A", "R", 0, 120, 100)))
    assert solution.results["utility"] == pytest.approx(1)
    assert find_violations(windows, tasks, solution.schedule, scenario) == []


def test_one_step_that_an_outage_leaves_is_not_taken_for_the_mean_rate():
    steps = [{"start": at(0), "rate_gbps": 0.5}, {"start": at(500), "rate_gbps": 1.5}]
    windows = windows_of(("A", "R", 0, 1000, 1)).assign(rate_steps=pd.Series([steps]))
    tasks = tasks_of(("T", "A", 1, 1000, 0, 1000))
    scenario = quick(scenario={"outages": [{"satellite": "R", "start": at(0), "end": at(600)}]})
    solution = solve(windows, tasks, scenario)
    assert solution.results["delivered_gbit"] == pytest.approx(370 * 1.5, abs=1e-3)
    assert find_violations(windows, tasks, solution.schedule, scenario) == []


@pytest.mark.parametrize("planner", ["slices", "links"])
def test_an_urgent_task_that_can_just_reach_its_threshold_has_no_penalty_in_the_bound(planner):
    windows, tasks = windows_of(("A", "R", 0, 129, 1)), tasks_of(("T", "A", 9, 100, 0, 900))
    results = solve(windows, tasks, quick(planner=planner)).results
    assert (results["utility"], results["bound"]) == pytest.approx((0.99, 0.99))
    assert results["urgent_missed"] == 0


def test_the_run_names_its_search_and_a_setting_chooses_it():
    never_binds = {"hardware": {"imager_storage_gbit": 1e9}}
    for scenario, planner in [
        (quick(), "slices"),
        (quick(planner="links"), "links"),
        (quick(scenario=never_binds), "links"),
    ]:
        assert solve(SHARED_RELAY, ONE_EACH, scenario).results["planner"] == planner
    with pytest.raises(InputError, match='"slices" cannot plan under on-board storage'):
        solve(SHARED_RELAY, ONE_EACH, quick(scenario=never_binds, planner="slices"))
    with pytest.raises(InputError, match="runs only amorea-plus, not greedy"):
        solve(SHARED_RELAY, ONE_EACH, quick("greedy", planner="links"))
