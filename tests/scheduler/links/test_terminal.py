"""Slews, duty cycles, pictures and turnarounds: by hand, and against an integer programme."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

from lightpass.data import InputError
from lightpass.data.messages import collect_warnings
from lightpass.scheduler import find_violations, solve
from support.scheduler_problems import (
    TERMINAL_RULES,
    links_of,
    quick,
    seconds,
    straight_lines,
    tasks_of,
    terminal_groups,
    windows_of,
)
from support.tiny_problems import check_bound, some_fixed_links, tiny

AHEAD, LEFT, BEHIND = (1000, 0, 0), (0, 1000, 0), (-1000, 0, 0)
SLEWING = {"imagers": terminal_groups(terminal={"slew_deg_s": 1})}
ENDLESS = tasks_of(("T", "A", 1, 10_000, 0, 10_000))
MIXES = [
    ["hold", "slew"],
    ["slew", "radio", "rates"],
    ["hold", "duty", "whole"],
    ["duty", "radio"],
    ["hold", "imaging"],
    ["turnaround"],
    ["hold", "turnaround", "terminals"],
    ["hold", "whole", "storage", "rates", *TERMINAL_RULES[:4]],
]


def facing(windows, *directions, until=None):
    return windows.assign(pointing_km=straight_lines(windows, directions, until or directions))


def duty(on_s, period_s):
    return {"hardware": {"laser_duty": {"on_s": on_s, "period_s": period_s}}}


def planned(windows, tasks, rules, **given):
    scenario = quick(generations=30, scenario=rules)
    solution = solve(windows, tasks, scenario, **given)
    assert find_violations(windows, tasks, solution.schedule, scenario) == []
    return solution


@pytest.mark.parametrize("seeds", [range(1), pytest.param(range(1, 6), marks=pytest.mark.slow)])
def test_the_bound_covers_the_optimum_and_the_plan_is_nearly_always_as_good(seeds):
    optimal = []
    for seed, rules in product(seeds, MIXES):
        problem = tiny(seed, rules)
        fixed = some_fixed_links(*problem, np.random.default_rng(seed))
        optimal += [check_bound(*problem), check_bound(*problem, fixed)]
    assert np.mean(optimal) >= 0.8


def test_a_right_angle_at_a_degree_a_second_costs_ninety_seconds_in_plan_and_bound():
    windows = facing(windows_of(("A", "R", 0, 300, 1), ("A", "S", 250, 600, 1)), AHEAD, LEFT)
    tasks = tasks_of(*[(name, "A", 1, 500, 0, 900) for name in "ab"])
    results = planned(windows, tasks, SLEWING | {"link": {"hold": True}}).results
    assert results["delivered_gbit"] == pytest.approx(600 - 2 * 30 - 90, abs=0.1)
    assert 450 <= results["bound"] * 1000 < 452


def test_a_slew_may_go_on_during_a_radio_link_but_must_still_end_in_time():
    windows = windows_of(
        ("A", "R", 0, 300, 1), ("A", "radio", 320, 400, 1), ("A", "S", 420, 900, 1)
    )
    windows = facing(windows, AHEAD, LEFT, BEHIND).assign(laser=[True, False, True])
    results = planned(windows, ENDLESS, SLEWING).results
    assert results["delivered_gbit"] == pytest.approx(900 - 180 - 2 * 30 + 50, abs=0.1)


def test_a_link_that_is_trimmed_while_its_partner_outruns_the_terminal_keeps_its_slew():
    """S passes from ahead to behind in seconds, before the second task is released."""
    windows = windows_of(("A", "R", 0, 100, 1), ("A", "S", 120, 500, 1))
    windows = facing(windows, AHEAD, (1000, 100, 0), until=[AHEAD, (-9000, 100, 0)])
    tasks = tasks_of(("early", "A", 1, 70, 0, 100), ("late", "A", 1, 50, 215, 500))
    solution = planned(windows, tasks, SLEWING | {"link": {"hold": True}})
    assert solution.results["utility"] == pytest.approx(1)


def test_a_link_of_the_past_bears_on_the_first_slew_and_on_the_duty():
    past = links_of(("", -1, "A", "gone", -110, -10, 0))
    past = facing(past, BEHIND).assign(laser=True, data_start=past["start"], link_id=0)
    windows = facing(windows_of(("A", "R", 0, 400, 1)), AHEAD)
    links = planned(windows, ENDLESS, SLEWING, fixed=past).links
    assert seconds(links["start"]) == pytest.approx([170], abs=0.1)
    links = planned(windows, ENDLESS, duty(150, 1000), fixed=past).links
    assert (links["end"] - links["start"]).sum().total_seconds() == pytest.approx(50, abs=0.01)
    radio = planned(windows, ENDLESS, SLEWING | duty(150, 1000), fixed=past.assign(laser=False))
    assert radio.results["delivered_gbit"] == pytest.approx(120, abs=0.01)


def test_under_a_duty_cycle_a_link_waits_for_a_backlog_and_does_not_idle():
    """Files trickle in at a fifth of the link's rate, and the laser may be on for a quarter."""
    tasks = tasks_of(*[(f"T{n}", "A", 1, 10, 50 * n, 9000) for n in range(120)])
    rules = duty(500, 2000) | {"link": {"hold": True}, "tasks": {"whole": True}}
    solution = planned(windows_of(("A", "R", 0, 7000, 1)), tasks, rules)
    assert solution.results["utility"] == pytest.approx(1)


def test_a_receiver_rests_between_two_imagers():
    windows = windows_of(("A", "R", 0, 400, 1), ("B", "R", 0, 400, 1))
    tasks = tasks_of(("a", "A", 2, 100, 0, 400), ("b", "B", 1, 1000, 0, 400))
    results = planned(windows, tasks, {"relays": terminal_groups(turnaround_s=60)}).results
    assert results["delivered_gbit"] == pytest.approx(400 - 2 * 30 - 60, abs=0.5)


@pytest.mark.parametrize("algorithm", ["amorea-plus", "greedy"])
def test_a_picture_blocks_its_imager_even_if_it_is_never_sent(algorithm):
    tasks = tasks_of(("T", "A", 1, 5000, 0, 1000), ("late", "A", 1, 1, 1000, 1001))
    rules = {"hardware": {"link_while_imaging": False}, "tasks": {"imaging_s": 400}}
    windows = windows_of(("A", "R", 0, 1000, 1))
    assert seconds(solve(windows, tasks, quick(algorithm, scenario=rules)).links["end"]) == [600]


def test_columns_of_the_same_names_mean_nothing_while_their_rules_are_off():
    windows = windows_of(("A", "R", 0, 300, 1), ("A", "S", 250, 600, 1))
    own = windows.assign(laser="yes", slew_deg_s=0.01, duty_on_s=1, turnaround_s="n/a")
    plans = [solve(w, ENDLESS.assign(imaging_s="long"), quick()).schedule for w in (windows, own)]
    pd.testing.assert_frame_equal(*plans)


def test_the_reasons_name_the_terminal():
    windows = facing(windows_of(("A", "R", 0, 200, 1), ("A", "S", 220, 330, 1)), AHEAD, BEHIND)
    tasks = tasks_of(("first", "A", 5, 170, 0, 200), ("second", "A", 1, 50, 200, 330))
    for rules, reason, wait in [
        (SLEWING, "no time to slew", "a slew"),
        (duty(200, 1000), "laser time used up", "laser time"),
    ]:
        row = planned(windows, tasks, rules).completion.iloc[1]
        assert (row["reason"], row["waited_for"]) == (reason, wait)
    windows = facing(windows_of(("A", "R", 0, 200, 1), ("A", "S", 220, 900, 1)), AHEAD, BEHIND)
    tasks.loc[1, "deadline"] = windows["end"].max()
    assert planned(windows, tasks, SLEWING).completion["waited_for"][1] == "a slew"
    imaging = {"hardware": {"link_while_imaging": False}}
    tasks = tasks_of(("waits", "A", 1, 50, 0, 900), ("taken", "A", 1, 50, 300, 900))
    solution = planned(windows, tasks.assign(imaging_s=[0, 300]), imaging)
    assert solution.completion["waited_for"][0] == "a picture"


@pytest.mark.parametrize(
    ("columns", "rules", "message"),
    [
        ({}, SLEWING, "terminal.slew_deg_s needs to know where each window points"),
        ({"pointing_km": None}, SLEWING, "window 3: has no pointing_km"),
        (
            {"duty_on_s": [100, 200]},
            duty(100, 900),
            "disagree on duty_on_s: those of A give 100 to",
        ),
        ({}, {"relays": terminal_groups() + terminal_groups(turnaround_s=5)}, "groups differ in"),
    ],
)
def test_windows_that_cannot_say_what_a_rule_needs_are_refused(columns, rules, message):
    windows = windows_of(("A", "R", 0, 300, 1), ("A", "S", 250, 600, 1)).assign(**columns)
    with pytest.raises(InputError, match=message):
        solve(windows, ENDLESS, quick(scenario=rules))


def test_the_papers_algorithms_refuse_a_duty_cycle_by_name():
    with pytest.raises(InputError, match=r"amorea keeps to the paper's rules.*laser_duty"):
        solve(windows_of(("A", "R", 0, 300, 1)), ENDLESS, quick("amorea", scenario=duty(10, 90)))


@pytest.mark.parametrize(("on_s", "period_s"), [(900, 5700), (300, 600), (60, 120)])
def test_a_window_that_lasts_all_day_gets_a_full_link_in_every_period(on_s, period_s):
    windows = windows_of(("A", "R", 0, 85_500 // period_s * period_s, 1))
    tasks = tasks_of(("T", "A", 1, 10**5, 0, 86_400))
    scenario = quick(scenario=duty(on_s, period_s) | {"link": {"hold": True}})
    solution = solve(windows, tasks, scenario)
    assert find_violations(windows, tasks, solution.schedule, scenario) == []
    assert solution.results["delivered_gbit"] >= 85_500 // period_s * (on_s - 30) - 0.01
    assert solution.completion["detail"][0].endswith("duty cycle, which allows less.")


def test_a_duty_cycle_shorter_than_the_acquisition_sends_nothing_and_says_so():
    with collect_warnings() as warnings:
        results = planned(windows_of(("A", "R", 0, 300, 1)), ENDLESS, duty(20, 25)).results
    assert results["utility"] == 0 == pytest.approx(results["bound"], abs=1e-9)
    assert "no longer than an acquisition" in warnings[0]


def test_a_reason_depends_on_no_other_imager_and_no_window_outside_the_tasks_span():
    windows = windows_of(("A", "R", 0, 300, 1), ("B", "S", 0, 300, 1))
    windows = facing(windows, AHEAD, LEFT).assign(slew_deg_s=[None, 1])
    tasks = tasks_of(
        ("a", "A", 5, 100, 0, 300), ("b", "A", 1, 50, 0, 300), ("c", "B", 1, 9, 0, 300)
    )
    rules = SLEWING | {"relays": terminal_groups(turnaround_s=200)}
    assert planned(windows, tasks, rules).completion["detail"][1] == "Its relays are taken by a."

    windows = windows_of(("A", "R", 0, 300, 1), ("A", "S", 5000, 5300, 10))
    tasks = tasks_of(("T", "A", 1, 150, 0, 300)).assign(whole=True)
    row = planned(windows, tasks, duty(100, 1000)).completion.iloc[0]
    assert (row["reason"], row["waited_for"]) == ("laser time used up", "laser time")
