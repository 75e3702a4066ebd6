"""Each of an operator's rules, on problems whose best plan can be seen by eye."""

import json

import numpy as np
import pandas as pd
import pytest

from lightpass.data import load_scenario
from lightpass.scheduler import find_violations, solve
from support import SHARED, needs_shared
from support.scheduler_problems import at, crowded, quick, seconds, tasks_of, windows_of

HOLD = {"link": {"hold": True}}
FILES = HOLD | {"tasks": {"whole": True}}


def planned(windows, tasks, sections, **schedule):
    scenario = quick(generations=30, scenario=sections, **schedule)
    solution = solve(windows, tasks, scenario)
    assert find_violations(windows, tasks, solution.schedule, scenario) == []
    return solution


def by_task(solution, column):
    return solution.completion.set_index("task_id")[column].to_dict()


def test_a_held_link_acquires_once_and_before_the_first_release():
    tasks = tasks_of(("one", "A", 1, 20, 100, 900), ("two", "A", 1, 5, 130, 900))
    solution = planned(windows_of(("A", "R", 0, 140, 1)), tasks, HOLD)
    rows = solution.schedule
    assert [seconds(rows[name]) for name in ("start", "data_start", "end")] == [
        [70, 130],
        [100, 130],
        [120, 135],
    ]
    assert solution.links[["slices", "volume_gbit"]].to_numpy().tolist() == [[2, 25]]
    assert solution.results["acquisition_share"] == pytest.approx(30 / 65)  # 10 s are idle


@pytest.mark.parametrize("hold", [True, False])
def test_no_part_of_a_whole_task_is_sent_unless_all_is(hold):
    windows = windows_of(("A", "R", 0, 130, 1))
    tasks = tasks_of(("large", "A", 5, 101, 0, 900), ("small", "A", 1, 100, 0, 900))
    sections = {"link": {"hold": hold}, "tasks": {"whole": True}}
    solution = planned(windows, tasks, sections)
    assert by_task(solution, "completion") == {"large": 0, "small": 1}
    assert by_task(solution, "reason")["large"] == "too little capacity"
    assert solution.results["gap"] == pytest.approx(0, abs=1e-6)

    by_row = planned(windows, tasks.assign(whole=pd.array([False, None], "boolean")), sections)
    assert by_task(by_row, "delivered_gbit") == pytest.approx({"large": 100, "small": 0})


@pytest.mark.parametrize("hold", [True, False])
@pytest.mark.parametrize(("terminals", "own", "served"), [(1, None, 1), (2, None, 2), (2, 3, 3)])
def test_a_relay_serves_as_many_imagers_as_it_has_terminals(hold, terminals, own, served):
    windows = windows_of(*[(imager, "R", 0, 130, 1) for imager in "ABCD"]).assign(terminals=own)
    tasks = tasks_of(*[(imager, imager, 1, 100, 0, 900) for imager in "ABCD"])
    sections = {"link": {"hold": hold}, "hardware": {"relay_terminals": terminals}}
    solution = planned(windows, tasks, sections)
    assert solution.results["tasks_finished"] == served
    assert solution.results["bound"] == pytest.approx(served / 4, abs=0.02)
    assert set(by_task(solution, "reason").values()) == {"", "relays taken"}


def test_storage_keeps_the_best_of_what_waits_and_is_free_again_once_that_is_sent():
    tasks = tasks_of(
        ("low", "A", 1, 60, 0, 2000),
        ("high", "A", 5, 60, 10, 2000),
        ("late", "A", 1, 90, 700, 2000),
    )
    sections = FILES | {"hardware": {"imager_storage_gbit": 100}}
    solution = planned(windows_of(("A", "R", 500, 1500, 1)), tasks, sections)
    assert by_task(solution, "reason") == {"low": "storage full", "high": "", "late": ""}
    assert solution.results["bound"] < 0.97


@pytest.mark.parametrize("hold", [True, False])
def test_soonest_sends_by_priority_over_volume_but_misses_no_deadline(hold):
    tasks = tasks_of(
        ("bulk", "A", 1, 300, 0, 5000),
        ("picture", "A", 5, 50, 0, 5000),
        ("thumbnail", "A", 1, 15, 0, 5000),
        ("due", "A", 1, 400, 0, 640),
    )
    sections = FILES | {"link": {"hold": hold}}
    solution = planned(windows_of(("A", "R", 0, 5000, 1)), tasks, sections, pick="soonest")
    assert solution.schedule["task_id"].tolist() == ["picture", "thumbnail", "due", "bulk"]
    assert 0 < solution.results["latency_bound_s"] <= solution.results["latency_mean_s"]


def test_a_link_carries_on_across_rate_steps_and_the_fast_part_goes_to_the_best_task():
    steps = [
        {"start": at(start), "rate_gbps": rate} for start, rate in [(0, 1), (100, 4), (200, 1)]
    ]
    windows = windows_of(("A", "R", 0, 300, 2), ("B", "R", 0, 300, 1.5))
    windows["rate_steps"] = [steps, None]
    alone = planned(windows, tasks_of(("T", "A", 1, 5000, 0, 900)), {})
    assert alone.schedule["volume_gbit"].tolist() == pytest.approx([70 + 400 + 100])
    assert alone.results["gap"] == pytest.approx(0, abs=1e-6)

    tasks = tasks_of(("fast", "A", 5, 400, 0, 900), ("other", "B", 1, 900, 0, 900))
    shared = planned(windows, tasks, HOLD)
    assert by_task(shared, "delivered_gbit")["fast"] == pytest.approx(400, abs=0.5)
    # After all of the fast task it could send 131 Gbit, and on both sides of it 165.
    assert 131 < by_task(shared, "delivered_gbit")["other"] <= 165


@pytest.mark.parametrize(("margin", "span"), [(5, [5, 995]), ("auto", [2, 991])])
@pytest.mark.parametrize("hold", [True, False])
def test_plans_keep_their_margin(hold, margin, span):
    windows = windows_of(("A", "R", 0, 1000, 1)).assign(start_margin_s=2.0, end_margin_s=9.0)
    sections = {"link": {"hold": hold, "margin": margin}}
    links = planned(windows, tasks_of(("T", "A", 1, 5000, 0, 2000)), sections).links
    assert seconds(links["start"]) + seconds(links["end"]) == pytest.approx(span)


@pytest.mark.parametrize("hold", [True, False])
def test_a_task_released_after_the_horizon_is_in_no_score(hold):
    tasks = tasks_of(("next day", "A", 9, 50, 86_400, 90_000), ("today", "A", 1, 50, 0, 900))
    solution = planned(
        windows_of(("A", "R", 0, 900, 1)), tasks, {"start": at(0), "link": {"hold": hold}}
    )
    assert by_task(solution, "reason") == {"next day": "not yet due", "today": ""}
    figures = ["tasks", "tasks_not_yet_due", "utility", "bound", "urgent_missed", "requested_gbit"]
    assert [solution.results[name] for name in figures] == [1, 1, 1, 1, 0, 50]


def test_what_each_task_waited_for():
    windows = windows_of(("A", "R", 0, 900, 1), ("B", "R", 0, 900, 1), ("C", "S", 500, 900, 1))
    tasks = tasks_of(
        ("first", "A", 5, 100, 0, 130),
        ("queued", "A", 5, 200, 0, 330),
        ("rival", "B", 1, 50, 0, 900),
        ("hidden", "C", 1, 50, 0, 900),
        ("prompt", "C", 1, 50, 700, 900),
    )
    assert by_task(planned(windows, tasks, FILES), "waited_for") == {
        "first": "acquisition",
        "queued": "other tasks",
        "rival": "a free relay",
        "hidden": "a window",
        "prompt": "",
    }


def test_far_off_deadlines_list_no_pairs_of_tasks_and_windows():
    windows, tasks = crowded(0, tasks=600, windows=1200, horizon_s=6000)
    windows["end"] = windows["start"] + (windows["end"] - windows["start"]) / 20
    near = tasks.assign(deadline=tasks["release"] + pd.Timedelta(seconds=300))
    far = tasks.assign(deadline=at(10**6))
    scenario = quick(scenario={"link": {"acquisition_s": 3, "guard_s": 2}}, min_slice_gbit=1)
    assert solve(windows, near, scenario).results["planner"] == "slices"
    solution = solve(windows, far, scenario)
    assert solution.results["planner"] == "links"
    assert find_violations(windows, far, solution.schedule, scenario) == []


@pytest.mark.parametrize("hold", [True, False])
def test_steady_links_ride_out_new_elements_but_yield_to_an_urgent_task(hold):
    windows, tasks = crowded(3, imagers=6, relays=4, tasks=80, windows=300)
    # As on real orbits, a pair's windows do not overlap.
    windows = windows.sort_values("start")
    reach = windows.groupby(["imager", "relay"])["end"].transform(lambda end: end.cummax().shift())
    windows = windows.loc[~(windows["start"] < reach + pd.Timedelta(seconds=5))]
    tasks = tasks.assign(
        volume_gbit=tasks["volume_gbit"] / 3, priority=tasks["priority"].clip(upper=5)
    )
    sections = {"link": {"hold": hold}, "rolling": {"steady": True}}
    earlier = planned(windows, tasks, sections)
    random = np.random.default_rng(0)
    moved = windows.assign(
        end=windows["end"] + pd.to_timedelta(random.uniform(0, 3, len(windows)), "s").round("us"),
        rate_gbps=windows["rate_gbps"] * random.uniform(0.9999, 1.0001, len(windows)),
    )
    scenario = quick(generations=30, scenario=sections | {"seed": 9})

    def share_kept(later):
        both = earlier.links.merge(later.links, on=["imager", "relay"])
        same = [
            (both[f"{end}_x"] - both[f"{end}_y"]).abs().dt.total_seconds() < 1
            for end in ("start", "end")
        ]
        return (same[0] & same[1]).sum() / len(earlier.links)

    assert share_kept(solve(moved, tasks, scenario, warm_start=earlier.schedule)) >= 0.93

    longest = earlier.links.loc[earlier.links["volume_gbit"].idxmax()]
    opens, closes = seconds(pd.Series([longest["start"], longest["end"]]))
    urgent = tasks_of(("urgent", longest["imager"], 9, longest["volume_gbit"] / 2, opens, closes))
    later = solve(moved, pd.concat([tasks, urgent]), scenario, warm_start=earlier.schedule)
    assert later.results["urgent_missed"] == 0
    assert share_kept(later) >= 0.75


def test_a_steady_link_grows_to_hold_its_file_when_a_rate_step_moves():
    def windows(fast_until_s):
        table = windows_of(*[("A", f"R{n}", 1000 * n, 1000 * n + 400, 1.5) for n in range(5)])
        steps = [[(1000 * n, 4), (1000 * n + fast_until_s, 0.5)] for n in range(5)]
        return table.assign(
            rate_steps=[[{"start": at(s), "rate_gbps": r} for s, r in own] for own in steps]
        )

    tasks = tasks_of(*[(f"T{n}", "A", 1, 300, 1000 * n, 9000) for n in range(4)])
    scenario = quick(scenario=FILES | {"rolling": {"steady": True}}, generations=30)
    earlier = solve(windows(100), tasks, scenario).schedule
    later = solve(windows(99), tasks, scenario, warm_start=earlier).schedule
    assert seconds(earlier["end"]) == [140, 1140, 2140, 3140]
    assert seconds(later["end"]) == [147, 1147, 2147, 3147]


@needs_shared
@pytest.mark.slow
@pytest.mark.parametrize("name", ["images", "geo", "alerts", "stations"])
def test_a_third_of_the_default_effort_beats_the_known_plans(name):
    folder = SHARED / "workloads" / name
    windows, tasks = folder / "windows.parquet", pd.read_parquet(folder / "tasks.parquet")
    scenario = load_scenario(folder / "rules.toml", {"schedule.generations": 30})
    solution, known = (
        solve(windows, tasks, scenario),
        json.loads((folder / "reference.json").read_text()),
    )
    assert find_violations(windows, tasks, solution.schedule, scenario) == []
    assert solution.results["utility"] >= known["utility"] - 1e-9
    assert 0 <= solution.results["gap"] <= 0.02
    if name == "alerts":
        assert solution.results["latency_mean_s"] < known["latency_s"]
