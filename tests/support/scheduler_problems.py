"""Small scheduling problems: by hand, from a seed, and as a Hypothesis strategy."""

import numpy as np
import pandas as pd
from hypothesis import strategies as st

from lightpass.data import Scenario

ORIGIN = pd.Timestamp("2026-04-27T12:00:00Z")
TERMINAL_RULES = ["slew", "duty", "imaging", "turnaround", "radio"]
ALGORITHMS = ["amorea-plus", "amorea", "nsga2", "moead", "greedy"]


def at(seconds):
    return ORIGIN + pd.Timedelta(microseconds=round(seconds * 1e6))


def seconds(times):
    return ((times - ORIGIN) / pd.Timedelta(seconds=1)).tolist()


def _table(rows, columns):
    table = pd.DataFrame(list(rows), columns=list(columns))
    for name, kind in columns.items():
        if kind == "time":
            table[name] = pd.Series(map(at, table[name]), dtype="datetime64[us, UTC]")
        else:
            table[name] = table[name].astype(kind)
    return table


def windows_of(*rows):
    """Rows of (imager, relay, start, end, rate), with times in seconds."""
    columns = {"imager": "str", "relay": "str", "start": "time", "end": "time", "rate_gbps": float}
    return _table(rows, columns).assign(window_id=np.arange(len(rows)) * 7 + 3)


def tasks_of(*rows):
    """Rows of (id, imager, priority, volume, release, deadline)."""
    columns = {"task_id": "str", "imager": "str", "priority": float, "volume_gbit": float}
    return _table(rows, columns | {"release": "time", "deadline": "time"})


def links_of(*rows):
    """Rows of (task, window id, imager, relay, start, end, volume)."""
    columns = {"task_id": "str", "window_id": int, "imager": "str", "relay": "str"}
    return _table(rows, columns | {"start": "time", "end": "time", "volume_gbit": float})


def with_rate_steps(windows, random, tick_s=1e-6):
    """Most windows get a faster or slower middle, which starts and ends on ticks."""
    rows = []
    for window in windows.itertuples():
        ticks = round((window.end - window.start).total_seconds() / tick_s)
        if ticks < 3 or random.random() < 0.2:
            rows.append((window.rate_gbps, None))
            continue
        edges = np.r_[0, np.sort(random.choice(ticks - 1, 2, replace=False)) + 1, ticks]
        rates = window.rate_gbps * np.array([1, random.choice([0.5, 2, 4]), 1])
        starts = [window.start + (at(edge * tick_s) - ORIGIN) for edge in edges[:-1]]
        steps = [{"start": s, "rate_gbps": r} for s, r in zip(starts, rates, strict=True)]
        rows.append((np.diff(edges) @ rates / ticks, steps))
    steps = pd.Series([steps for _, steps in rows], windows.index, object)
    return windows.assign(rate_gbps=np.array([rate for rate, _ in rows], float), rate_steps=steps)


def straight_lines(windows, first_km, last_km):
    """`pointing_km` for receivers that move evenly between two positions."""
    lengths_s = (windows["end"] - windows["start"]).dt.total_seconds()
    lines = [
        np.linspace(first, last, max(4, int(length_s // 30) + 2)).ravel().astype(np.float32)
        for first, last, length_s in zip(first_km, last_km, lengths_s, strict=True)
    ]
    return pd.Series(lines, windows.index, object)


def terminal_groups(**terminal):
    orbit = {"name": "any", "altitude_km": 500, "inclination_deg": 50}
    return [{"orbits": [orbit], **terminal}]


def with_terminal(windows, tasks, sections, rules, random, scale_s):
    """Add the named rules of a terminal to the scenario's `sections`, and their columns.

    Times are a few times `scale_s`. Some lines of sight move faster than the terminal can turn.
    """
    sections.setdefault("hardware", {})
    if {"slew", "duty"} & {*rules}:
        windows = windows.assign(laser=(windows["relay"] != "S") | ("radio" not in rules))
    if "slew" in rules:
        rate_deg_s = random.choice([15, 30]) / scale_s
        sections["imagers"] = terminal_groups(terminal={"slew_deg_s": rate_deg_s})
        ends_km = random.normal(0, 1000, (2, len(windows), 3))
        windows = windows.assign(
            slew_deg_s=rate_deg_s, pointing_km=straight_lines(windows, *ends_km)
        )
    if "duty" in rules:
        on, off = random.integers([4, 2], [7, 7])
        sections["hardware"]["laser_duty"] = {
            "on_s": on * scale_s,
            "period_s": (on + off) * scale_s,
        }
    if "imaging" in rules:
        sections["hardware"]["link_while_imaging"] = False
        tasks = tasks.assign(imaging_s=scale_s * random.integers(0, 3, len(tasks)))
    if "turnaround" in rules:
        sections["relays"] = terminal_groups(turnaround_s=scale_s)
        by_relay = {relay: scale_s * random.integers(1, 4) for relay in sorted({*windows["relay"]})}
        windows = windows.assign(turnaround_s=windows["relay"].map(by_relay).astype(float))
    return windows, tasks


def quick(algorithm="amorea-plus", generations=6, scenario=None, **schedule):
    """A scenario with little effort. `scenario` holds its other sections."""
    schedule = {"algorithm": algorithm, "generations": generations, "population": 6} | schedule
    return Scenario(schedule=schedule, **(scenario or {}))


def crowded(seed, imagers=4, relays=3, tasks=16, windows=60, horizon_s=6000):
    """Windows and tasks at random, with more demand than the relays can serve."""
    random = np.random.default_rng(seed)
    opens = random.uniform(0, horizon_s, windows)
    releases = random.uniform(0, 0.8 * horizon_s, tasks)
    window_rows = zip(
        (f"I{n}" for n in random.integers(imagers, size=windows)),
        (f"R{n}" for n in random.integers(relays, size=windows)),
        opens,
        opens + random.uniform(0.02, 0.2, windows) * horizon_s,
        random.uniform(0.5, 1, windows),
        strict=True,
    )
    task_rows = zip(
        (f"T{n:03}" for n in range(tasks)),
        (f"I{n}" for n in random.integers(imagers, size=tasks)),
        random.choice([1, 2, 3, 5, 9], tasks),
        random.uniform(0.03, 0.15, tasks) * horizon_s,
        releases,
        releases + random.uniform(0.2, 0.5, tasks) * horizon_s,
        strict=True,
    )
    return windows_of(*window_rows), tasks_of(*task_rows)


@st.composite
def awkward(draw):
    """Windows, tasks and scenario sections, with every kind of corner that the rules allow."""
    # A satellite may be both an imager and a relay, and times may lie weeks from the first.
    imagers, relays = st.sampled_from(["A", "B", "C"]), st.sampled_from(["A", "R", "S"])
    shift = draw(st.sampled_from([0, 0, 4e6]))
    moments = st.floats(0, 600).map(lambda s: s + shift) | st.sampled_from([0, shift + 100])
    lengths = st.floats(0, 900) | st.sampled_from([30, 40, 40.000001, 300])
    rates = st.floats(0.05, 3) | st.sampled_from([0, 1, 1 / 3, 1e-7, 2500])
    volumes = st.floats(0.001, 900) | st.sampled_from([4, 10, 15, 20, 1e6])
    priorities = st.sampled_from([0.5, 1, 3, 8, 10])

    def rows(most, *columns):
        size = draw(st.integers(0, most) | st.just(most))
        return draw(st.lists(st.tuples(*columns), min_size=size, max_size=size))

    windows = [
        (imager, relay, start, start + length, rate)
        for imager, relay, start, length, rate in rows(10, imagers, relays, moments, lengths, rates)
    ]
    tasks = [
        (f"T{n}", imager, priority, volume, release, release + 2 * length + 1)
        for n, (imager, priority, volume, release, length) in enumerate(
            rows(7, imagers, priorities, volumes, moments, lengths)
        )
    ]
    overheads = st.sampled_from([30, 20, 0, 0.1234567, 75])
    outages = [
        {"satellite": name, "start": at(start), "end": at(start + length / 4 + 1)}
        for name, start, length in rows(2, imagers | relays, moments, lengths)
    ]
    scenario = {
        "link": {"acquisition_s": draw(overheads), "guard_s": draw(overheads)},
        "outages": outages,
        "seed": draw(st.integers(0, 99)),
    }
    schedule = {
        "min_slice_gbit": draw(st.sampled_from([10, 0, 100])),
        "urgent_completion": draw(st.sampled_from([0.99, 1, 0.5])),
        "load_over": draw(st.sampled_from(["used", "all"])),
        "pick": draw(st.sampled_from(["max-utility", "balanced"])),
    }
    repeated = windows[: draw(st.integers(0, 1))]
    return windows_of(*windows, *repeated), tasks_of(*tasks), {"scenario": scenario} | schedule


@st.composite
def operators(draw, terminal=False):
    """An awkward problem under any mix of an operator's rules, and perhaps of a terminal's."""
    windows, tasks, rules = draw(awkward())
    sections, flag = rules["scenario"], st.booleans()
    sections["link"] |= {"hold": draw(flag), "margin": draw(st.sampled_from([0, 2.5]))}
    sections["tasks"] = {"whole": draw(flag)}
    sections["rolling"] = {"steady": draw(flag)}
    sections["hardware"] = {
        "relay_terminals": draw(st.integers(1, 3)),
        "imager_storage_gbit": draw(st.sampled_from([np.inf, 15, 400])),
    }
    rules["pick"] = draw(st.sampled_from(["soonest", "max-utility", "balanced"]))
    random = np.random.default_rng(sections["seed"])
    if draw(flag):
        tasks["whole"] = pd.array(random.choice([True, False, None], len(tasks)), "boolean")
    if draw(flag):
        windows["acquisition_s"] = random.choice([np.nan, 0, 12.3], len(windows))
        windows["terminals"] = windows["relay"].map({"R": 2, "S": 1})
        windows["storage_gbit"] = windows["imager"].map({"A": 100})
    if draw(flag):
        windows = with_rate_steps(windows.query("rate_gbps > 0"), random)
    if terminal and len(windows):
        named = draw(st.sets(st.sampled_from(TERMINAL_RULES), min_size=1))
        scale_s = draw(st.sampled_from([1.2345678, 10, 40, 300]))
        windows, tasks = with_terminal(windows, tasks, sections, named, random, scale_s)
    return windows, tasks, quick(generations=3, **rules)


def utility_of(tasks, schedule, scenario):
    """MODEL's utility, from the tables alone."""
    settings, priority, volume = scenario.schedule, tasks["priority"], tasks["volume_gbit"]
    sent = schedule.groupby("task_id")["volume_gbit"].sum()
    share = sent.reindex(tasks["task_id"], fill_value=0).to_numpy() / volume
    whole = tasks.get("whole", pd.Series(None, tasks.index)).astype("boolean")
    share = share.mask(whole.fillna(scenario.tasks.whole), 1.0 * (share * volume > volume - 1e-6))
    late = (priority >= settings.urgent_priority) & (share < settings.urgent_completion - 1e-12)
    penalty = settings.urgent_penalty * (priority * (1 - share))[late].sum()
    return ((priority * share * volume).sum() - penalty) / ((priority * volume).sum() or 1)
