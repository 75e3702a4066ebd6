"""Problems under any of the rules that are small enough for an integer programme."""

import numpy as np
import pandas as pd

from lightpass.data.tables.rate_steps import volume_between_gbit
from lightpass.scheduler import find_violations, solve
from support.operator_exact import best_on_ticks
from support.scheduler_problems import quick, tasks_of, windows_of, with_rate_steps, with_terminal

TICK_S = 10


def tiny(seed, rules):
    """Three imagers on two relays. At 1 Gbit/s, a task fills a whole number of ticks."""
    random = np.random.default_rng(seed)

    def ticks(low, high):
        return TICK_S * int(random.integers(low, high))

    pairs = [("A", "R"), ("B", "R"), ("C", "R"), ("A", "S"), ("B", "S")]
    windows = windows_of(*[(*pair, at := ticks(0, 7), at + ticks(5, 12), 1) for pair in pairs])
    priorities = random.choice([1, 2, 4, 9], 6, p=[0.4, 0.3, 0.2, 0.1])
    tasks = tasks_of(
        *[
            (f"T{n}", imager, priorities[n], ticks(1, 7), at := ticks(0, 7), at + ticks(6, 14))
            for n, imager in enumerate("AAABBC")
        ]
    )
    if "rates" in rules:
        windows = with_rate_steps(windows, random, TICK_S)
    if "acquisition" in rules:
        windows["acquisition_s"] = windows["relay"].map({"R": 10.0, "S": 30.0})
    sections = {
        "link": {"hold": "hold" in rules, "acquisition_s": 20, "guard_s": 10},
        "tasks": {"whole": "whole" in rules},
        "hardware": {
            "relay_terminals": 1 + ("terminals" in rules),
            "imager_storage_gbit": 60 if "storage" in rules else np.inf,
        },
    }
    windows, tasks = with_terminal(windows, tasks, sections, rules, random, TICK_S)
    pick = "soonest" if "soonest" in rules else "max-utility"
    return windows, tasks, quick(generations=40, scenario=sections, pick=pick, min_slice_gbit=0)


def some_fixed_links(windows, tasks, scenario, random):
    """Up to two links on ticks, which make a legal plan if no task need be whole."""
    divisible = scenario.model_copy(update={"tasks": quick().tasks})
    rows = []
    for _ in range(40):
        window = windows.sample(random_state=random).to_dict("records")[0]
        task = tasks.query("imager == @window['imager']").sample(random_state=random).iloc[0]
        start = window["start"] + pd.Timedelta(seconds=TICK_S * random.integers(4))
        acquisition_s = np.nan_to_num(window.get("acquisition_s", 20), nan=20)
        sends = start + pd.Timedelta(seconds=acquisition_s)
        end = sends + pd.Timedelta(seconds=TICK_S * random.integers(1, 5))
        row = {name: window[name] for name in ("window_id", "imager", "relay")}
        row |= {"task_id": task["task_id"], "link_id": len(rows), "start": start, "end": end}
        row |= {"data_start": sends, "volume_gbit": volume_between_gbit(window, sends, end)}
        if len(rows) < 2 and not find_violations(
            windows, tasks, pd.DataFrame([*rows, row]), divisible
        ):
            rows.append(row)
    return pd.DataFrame(rows)


def check_bound(windows, tasks, scenario, fixed=None):
    solution = solve(windows, tasks, scenario, fixed=fixed)
    optimum = best_on_ticks(windows, tasks, scenario, TICK_S, fixed=fixed)
    results, slack = solution.results, 1e-6 * max(1, abs(optimum))
    assert max(results["utility"], optimum) <= results["bound"] + slack
    # Part of a whole task may be fixed, which only a frozen link's window excuses.
    found = find_violations(windows, tasks, solution.schedule, scenario)
    assert [each for each in found if fixed is None or each.rule != "whole task"] == []
    return results["utility"] >= optimum - 0.01 * max(1, abs(optimum))
