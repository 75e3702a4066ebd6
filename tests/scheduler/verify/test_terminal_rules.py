"""A legal plan that touches each limit of a real terminal, and violations planted in it."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lightpass.data import load_scenario
from lightpass.scheduler.verify.rules import violations_of_each
from lightpass.scheduler.verify.terminals import Surroundings
from support.scheduler_problems import links_of, tasks_of, windows_of

TICK = 1e-5
RING = {"walker": {"per_plane": 1, "planes": 1, "altitude_km": 500, "inclination_deg": 50}}
RULES = {
    "imagers": [RING | {"terminal": {"slew_deg_s": 2}}],
    "relays": [RING | {"turnaround_s": 40}],
    "hardware.laser_duty": {"on_s": 100, "period_s": 300},
    "hardware.link_while_imaging": False,
    "tasks.imaging_s": 8,
    "link.acquisition_s": 5,
    "link.guard_s": 5,
}


def circling(first_deg, deg_s, seconds=600):
    angle = np.radians(first_deg + deg_s * np.linspace(0, seconds, 21))
    return (2000 * np.c_[np.cos(angle), np.sin(angle), 0 * angle]).astype(np.float32).ravel()


# At 50 s, x stands at 5 degrees. At 100 s, y stands at 105: a turn of 50 s.
WINDOWS = windows_of(
    *[(imager, relay, 0, 600, 1) for imager, relay in ("ax", "ay", "ag", "bx")]
).assign(
    window_id=range(4),
    laser=[True, None, False, True],
    pointing_km=[circling(0, 0.1), circling(125, -0.2), None, circling(0, 0)],
    turnaround_s=[40, 40, None, 40],
)
TASKS = tasks_of(
    ("A", "a", 1, 900, 0, 900),
    ("B", "b", 1, 900, 0, 900),
    ("unsent", "a", 1, 9, 100, 900),
    ("not due", "a", 1, 9, 1000, 2000),
).assign(imaging_s=[None, None, None, 600])
LINKS = [(0, 0, 50), (2, 60, 92), (1, 100, 150), (3, 90, 120), (1, 300, 350)]


def broken(links=LINKS, windows=WINDOWS, tasks=TASKS, rules=None, frozen=(), **around):
    """`links` are (window, start, end), and `frozen` names windows."""
    ends = windows.set_index("window_id")[["imager", "relay"]]
    rows = [(ends.imager[w].upper(), w, *ends.loc[w], a, b, b - a - 5) for w, a, b in links]
    windows = windows.assign(opened_by=np.where(windows.window_id.isin(frozen), "frozen", "range"))
    scenario = load_scenario(overrides=RULES | (rules or {}))
    found = violations_of_each(windows, tasks, [links_of(*rows)], scenario, Surroundings(**around))
    return [violation.rule for violation in found]


def moved(row, start=0, end=0):
    window, was_start, was_end = LINKS[row]
    return [*LINKS[:row], (window, was_start + start, was_end + end), *LINKS[row + 1 :]]


def past(imager, relay, start, end, laser=True, pointing_km=None):
    row = windows_of((imager, relay, start, end, 0)).drop(columns=["window_id", "rate_gbps"])
    return row.assign(laser=laser, pointing_km=[pointing_km])


def test_the_legal_plan_passes():
    assert broken() == []


@pytest.mark.parametrize(
    ("rule", "planted"),
    [
        ("slew", {"windows": WINDOWS.assign(slew_deg_s=1.9997)}),
        ("slew", {"windows": WINDOWS.assign(pointing_km=[None, *WINDOWS.pointing_km[1:]])}),
        ("slew", {"windows": WINDOWS.assign(slew_deg_s=1.9), "frozen": [1]}),
        ("slew", {"past_links": past("b", "z", -50, 0.1)}),
        ("slew", {"past_links": past("b", "z", 50, 60, pointing_km=circling(61, 0))}),
        ("duty", {"links": moved(4, -TICK, -TICK)}),
        ("duty", {"windows": WINDOWS.assign(duty_on_s=[None] * 3 + [29.9], duty_period_s=300)}),
        ("duty", {"past_links": past("b", "z", -180, -109.9)}),
        ("imaging", {"links": moved(1, end=TICK)}),
        ("imaging", {"links": moved(1, end=TICK), "frozen": [2]}),
        ("imaging", {"tasks": TASKS.assign(imaging_s=[None, None, None, 650 + TICK])}),
        ("imaging", {"pictured_tasks": tasks_of(("closed", "b", 1, 9, 90 + TICK, 900))}),
        ("turnaround", {"links": moved(3, -TICK)}),
        ("turnaround", {"links": moved(3, -TICK), "frozen": [3]}),
        ("turnaround", {"past_links": past("c", "x", -90, TICK - 40)}),
    ],
)
def test_a_planted_violation_is_named(rule, planted):
    assert set(broken(**planted)) == {rule}


@pytest.mark.parametrize(
    "legal",
    [
        {"windows": WINDOWS.assign(slew_deg_s=[None] * 3 + [0.1])},
        {"windows": WINDOWS.assign(slew_deg_s=1), "frozen": [0, 1]},
        {"links": moved(4, -9, -9), "frozen": [0, 1]},
        {"links": moved(3, -9), "frozen": [0, 3]},
        {"links": moved(3, -9), "rules": {"hardware.relay_terminals": 2}},
        {"past_links": past("b", "z", -50, 0)},
        {"past_links": past("b", "z", 50, 60, pointing_km=circling(60, 0))},
        {"past_links": past("b", "z", -500, 80, laser=False)},
        {"past_links": past("b", "z", -900, -310)},
        {"past_links": past("c", "x", -90, -40)},
    ],
)
def test_what_only_looks_like_a_violation_passes(legal):
    assert broken(**legal) == []


def test_slews_are_checked_against_the_true_sight_too():
    def sight(y_deg):
        def lines(links, times):
            angle = np.radians(np.where(links.relay == "y", y_deg, 0))
            return np.c_[np.cos(angle), np.sin(angle), 0 * angle]

        return lines

    assert broken(true_sight=sight(100.019)) == []
    assert broken(true_sight=sight(100.021)) == ["slew"]


def test_columns_count_only_under_their_rules():
    off = {"imagers": [RING], "relays": [RING], "hardware.laser_duty": None}
    own = WINDOWS.assign(laser="red", slew_deg_s=0.1, duty_on_s=1, turnaround_s="long")
    tasks = TASKS.assign(imaging_s="900")
    assert broken(windows=own, tasks=tasks, rules=off | {"hardware.link_while_imaging": True}) == []


def test_without_a_column_the_groups_must_agree():
    bare = WINDOWS.drop(columns="turnaround_s")
    assert broken(moved(3, -TICK), bare) == ["turnaround"]
    assert broken(windows=bare, rules={"relays": [*RULES["relays"], RING]}) == ["turnaround"]
    own = RULES["imagers"][0] | {"laser_duty": {"on_s": 200, "period_s": 400}}
    assert broken(rules={"imagers": [*RULES["imagers"], own]}) == ["duty"]
    assert broken(windows=WINDOWS.drop(columns="pointing_km")) == ["slew"]


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.lists(st.integers(15, 70), min_size=2, max_size=8), st.integers(20, 150))
def test_the_duty_check_agrees_with_counting_seconds(lengths_s, period_s):
    edges = np.cumsum(lengths_s)[: len(lengths_s) // 2 * 2].reshape(-1, 2).tolist()
    is_on = np.zeros(600)
    for start, end in edges:
        is_on[start:end] = 1
    most_s = np.convolve(is_on, np.ones(period_s)).max()
    for on_s in most_s, most_s - 0.001:
        duty = {"hardware.laser_duty": {"on_s": on_s, "period_s": period_s}}
        found = broken([(3, *edge) for edge in edges], rules=duty)
        assert ("duty" in found) == (on_s < most_s)
