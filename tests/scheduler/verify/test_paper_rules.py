"""A legal plan that touches every limit, and one planted violation of each rule."""

import pandas as pd
import pytest

from lightpass.data import load_scenario
from lightpass.scheduler import find_violations

START = pd.Timestamp("2026-01-01", tz="UTC")


def at(seconds):
    return START + pd.Timedelta(microseconds=round(seconds * 1e6))


WINDOWS = pd.DataFrame(
    [
        (0, "a", "x", at(0), at(100), 1.0),
        (1, "a", "y", at(0), at(900), 2.0),
        (2, "b", "x", at(0), at(900), 1.0),
    ],
    columns=["window_id", "imager", "relay", "start", "end", "rate_gbps"],
)
TASKS = pd.DataFrame(
    [("big", "a", 1, 90.0, at(0), at(160)), ("tiny", "b", 9, 4.0, at(90), at(900))],
    columns=["task_id", "imager", "priority", "volume_gbit", "release", "deadline"],
)
PLAN = pd.DataFrame(
    [
        ("big", 0, "a", "x", at(0), at(100), 70.0),
        ("big", 1, "a", "y", at(120), at(160), 20.0),
        ("tiny", 2, "b", "x", at(100), at(134), 4.0),
    ],
    columns=["task_id", "window_id", "imager", "relay", "start", "end", "volume_gbit"],
)
TICK = 1e-6


def changed(table, row, **cells):
    table = table.copy()
    for column, cell in cells.items():
        table.loc[row, column] = cell
    return table


def rules(windows=WINDOWS, tasks=TASKS, plan=PLAN, **overrides):
    return [
        v.rule for v in find_violations(windows, tasks, plan, load_scenario(overrides=overrides))
    ]


def test_the_legal_plan_passes():
    assert rules() == rules(plan=PLAN.iloc[:0]) == []
    assert rules(outages=[{"satellite": "x", "start": at(134), "end": at(200)}]) == []


@pytest.mark.parametrize(
    ("rule", "planted"),
    [
        ("unknown task", {"plan": changed(PLAN, 2, task_id="other")}),
        ("unknown window", {"plan": changed(PLAN, 2, window_id=7)}),
        ("missing value", {"plan": changed(PLAN, 2, volume_gbit=float("nan"))}),
        ("repeated id", {"tasks": pd.concat([TASKS, TASKS.tail(1)])}),
        ("wrong imager", {"tasks": changed(TASKS, 1, imager="a")}),
        ("wrong imager", {"windows": changed(WINDOWS, 2, imager="c")}),
        ("wrong relay", {"plan": changed(PLAN, 2, relay="z")}),
        ("outside window", {"windows": changed(WINDOWS, 0, end=at(100 - TICK))}),
        ("outside window", {"windows": changed(WINDOWS, 0, start=at(TICK))}),
        ("before release", {"tasks": changed(TASKS, 0, release=at(TICK))}),
        ("after deadline", {"tasks": changed(TASKS, 0, deadline=at(160 - TICK))}),
        ("guard", {"plan": changed(PLAN, 1, start=at(120 - TICK), end=at(160 - TICK))}),
        ("guard", {"link": {"guard_s": 21}}),
        ("relay overlap", {"plan": changed(PLAN, 2, start=at(100 - TICK), end=at(134 - TICK))}),
        ("duration", {"plan": changed(PLAN, 2, end=at(133.99))}),
        ("duration", {"windows": changed(WINDOWS, 2, rate_gbps=0.0)}),
        ("minimum slice", {"plan": changed(PLAN, 1, volume_gbit=9.0, end=at(154.5))}),
        ("minimum slice", {"plan": changed(PLAN, 2, volume_gbit=3.0, end=at(133))}),
        ("task volume", {"tasks": changed(TASKS, 0, volume_gbit=89.99)}),
        ("outage", {"outages": [{"satellite": "y", "start": at(159), "end": at(200)}]}),
        ("outage", {"outages": [{"satellite": "b", "start": at(0), "end": at(101)}]}),
    ],
)
def test_a_planted_violation_is_named(rule, planted):
    assert rules(**planted) == [rule]


def test_a_short_slice_inside_a_long_one_does_not_hide_the_next():
    plan = pd.concat(
        [
            PLAN.head(1),
            changed(PLAN, 2, start=at(10), end=at(44)).tail(1),
            changed(PLAN, 2, start=at(64), end=at(98)).tail(1),
        ]
    )
    assert rules(plan=plan).count("relay overlap") == 2


@pytest.mark.parametrize("at_once", [2, 100])
def test_the_plans_of_a_front_are_checked_apart(at_once, monkeypatch):
    monkeypatch.setattr("lightpass.scheduler.verify.rules._SLICES_AT_ONCE", at_once)
    front = pd.concat([PLAN.assign(plan_id=0), changed(PLAN, 2, relay="z").assign(plan_id=1)])
    (violation,) = find_violations(WINDOWS, TASKS, front, load_scenario())
    assert str(violation).startswith("wrong relay: plan 1 of the front, row 6 (task tiny")
