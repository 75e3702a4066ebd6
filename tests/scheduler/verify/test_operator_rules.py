"""A legal plan that touches each limit of an operator's rules, and one violation of each."""

import pandas as pd
import pytest

from lightpass.data import load_scenario
from lightpass.scheduler import find_violations
from support.scheduler_problems import at, links_of, tasks_of, windows_of

TICK = 1e-5
WINDOWS = windows_of(("a", "x", 0, 300, 1.5), ("b", "x", 0, 300, 1), ("c", "x", 0, 300, 1)).assign(
    window_id=[0, 1, 2],
    rate_steps=[[{"start": at(0), "rate_gbps": 1}, {"start": at(150), "rate_gbps": 2}], None, None],
    acquisition_s=[None, 10, None],
)
TASKS = tasks_of(
    ("one", "a", 1, 20, 32, 900),
    ("two", "a", 1, 70, 42, 900),
    ("other", "b", 1, 5, 0, 900),
    ("last", "c", 1, 8, 0, 900),
)
PLAN = links_of(
    ("one", 0, "a", "x", 2, 52, 20),
    ("two", 0, "a", "x", 140, 180, 70),
    ("other", 1, "b", "x", 90, 105, 5),
    ("last", 2, "c", "x", 105, 143, 8),
).assign(link_id=[0, 0, 1, 2], data_start=[at(32), at(140), at(100), at(135)])
RULES = {
    "link.hold": True,
    "link.margin": 2,
    "tasks.whole": True,
    "hardware.relay_terminals": 2,
    "hardware.imager_storage_gbit": 80,
}


def changed(table, row, **cells):
    table = table.copy()
    for column, cell in cells.items():
        table.loc[row, column] = cell
    return table


def broken(windows=WINDOWS, tasks=TASKS, plan=PLAN, rules=None):
    scenario = load_scenario(overrides=RULES | (rules or {}))
    return {violation.rule for violation in find_violations(windows, tasks, plan, scenario)}


def test_the_legal_plan_passes():
    assert broken() == set()
    part = changed(TASKS, 3, volume_gbit=9.0).assign(
        whole=pd.array([None] * 3 + [False], "boolean")
    )
    assert broken(tasks=part) == set()


@pytest.mark.parametrize(
    ("rule", "planted"),
    [
        ("acquisition", {"plan": changed(PLAN, 0, start=at(2 + TICK))}),
        ("acquisition", {"plan": changed(PLAN, 1, start=at(139))}),
        ("acquisition", {"plan": changed(PLAN, 1, link_id=9)}),
        ("acquisition", {"windows": changed(WINDOWS, 1, acquisition_s=11)}),
        ("before release", {"tasks": changed(TASKS, 0, release=at(32 + TICK))}),
        ("duration", {"plan": changed(PLAN, 1, start=at(141), data_start=at(141), end=at(181))}),
        ("slice overlap", {"plan": changed(PLAN, 1, start=at(51), data_start=at(51), end=at(121))}),
        ("whole task", {"tasks": changed(TASKS, 3, volume_gbit=8.001)}),
        ("relay overlap", {"rules": {"hardware.relay_terminals": 1}}),
        ("relay overlap", {"windows": WINDOWS.assign(terminals=1)}),
        ("relay overlap", {"plan": changed(PLAN, 3, start=at(105 - TICK))}),
        ("storage", {"rules": {"hardware.imager_storage_gbit": 79.99}}),
        ("storage", {"windows": WINDOWS.assign(storage_gbit=[None, 4.9, None])}),
        ("margin", {"rules": {"link.margin": 2.001}}),
        ("margin", {"rules": {"link.margin": "auto"}, "windows": WINDOWS.assign(end_margin_s=121)}),
        ("outage", {"rules": {"outages": [{"satellite": "a", "start": at(60), "end": at(70)}]}}),
    ],
)
def test_a_planted_violation_is_named(rule, planted):
    assert broken(**planted) == {rule}


def test_a_link_is_held_only_if_the_scenario_says_so_and_in_one_window():
    assert "held link" in broken(rules={"link.hold": False})
    twin = pd.concat([WINDOWS, WINDOWS.head(1).assign(window_id=7)])
    assert broken(windows=twin, plan=changed(PLAN, 1, window_id=7)) == {"held link"}


def test_a_plan_on_candidates_may_use_no_other_window():
    windows = windows_of(*[("a", f"r{n}", 0, 300, 1 + n) for n in range(10)])
    tasks, scenario = tasks_of(("T", "a", 1, 90, 0, 900)), load_scenario("paper")
    best, second = (
        links_of(("T", 7 * n + 3, "a", f"r{n}", 0, 30 + 90 / (1 + n), 90)) for n in (9, 8)
    )
    assert find_violations(windows, tasks, best, scenario) == []
    assert [v.rule for v in find_violations(windows, tasks, second, scenario)] == [
        "not a candidate"
    ]
