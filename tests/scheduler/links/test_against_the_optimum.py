"""plan <= optimum <= bound, on problems small enough for an integer programme."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

from lightpass.data.tables.rate_steps import volume_between_gbit
from lightpass.scheduler import find_violations, solve
from support.operator_exact import best_on_ticks
from support.scheduler_problems import quick, tasks_of, windows_of, with_rate_steps

TICK_S = 10
RULES = ["hold", "whole", "terminals", "storage", "soonest", "rates", "acquisition"]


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
    pick = "soonest" if "soonest" in rules else "max-utility"
    return windows, tasks, quick(generations=40, scenario=sections, pick=pick, min_slice_gbit=0)


def is_optimal(seed, rules):
    windows, tasks, scenario = problem = tiny(seed, rules)
    solution = solve(*problem)
    results, optimum = solution.results, best_on_ticks(*problem, TICK_S)
    assert find_violations(windows, tasks, solution.schedule, scenario) == []
    slack = 1e-6 * max(1, abs(optimum))
    assert optimum <= results["bound"] + slack
    # Only a rate that changes, or a threshold of 99%, makes a handover inside a tick pay.
    if "rates" not in rules and ("whole" in rules or tasks["priority"].max() < 8):
        assert results["utility"] <= optimum + slack
    return results["utility"] >= optimum - 0.01 * max(1, abs(optimum))


@pytest.mark.parametrize("seeds", [range(2), pytest.param(range(2, 12), marks=pytest.mark.slow)])
def test_the_optimum_lies_between_the_plan_and_the_bound(seeds):
    mixes = [*([rule] for rule in RULES), RULES[:5], RULES]
    optimal = [is_optimal(seed, rules) for rules in mixes for seed in seeds]
    assert np.mean(optimal) >= 0.85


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


@pytest.mark.parametrize("seeds", [range(2), pytest.param(range(2, 12), marks=pytest.mark.slow)])
def test_the_bound_covers_the_best_plan_around_fixed_links(seeds):
    mixes = [[], ["terminals"], ["storage", "rates"], ["hold", "whole", "storage", "rates"], RULES]
    optimal = []
    for seed, rules in product(seeds, mixes):
        problem = tiny(seed, rules)
        fixed = some_fixed_links(*problem, np.random.default_rng(seed))
        assert len(fixed)
        optimal.append(check_bound(*problem, fixed))
    assert np.mean(optimal) >= 0.8


@pytest.mark.parametrize("seeds", [range(2), pytest.param(range(2, 10), marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    ("column", "values"),
    [
        ("terminals", [np.nan, 1, 2, 3]),
        ("storage_gbit", [np.nan, 30, 60, 90]),
        ("acquisition_s", [np.nan, 0, 10, 40]),
    ],
)
def test_columns_may_vary_between_a_satellites_windows(seeds, column, values):
    for seed, rules in product(seeds, [[], ["hold", "whole", "terminals", "storage"]]):
        windows, tasks, scenario = tiny(seed, rules)
        random = np.random.default_rng(seed)
        windows[column] = random.choice(values, len(windows))
        check_bound(windows, tasks, scenario)
        if column == "terminals":
            check_bound(
                windows, tasks, scenario, some_fixed_links(windows, tasks, scenario, random)
            )


@pytest.mark.parametrize("seed", range(4))
def test_the_least_latency_lies_between_its_bound_and_the_plans(seed):
    problem = tiny(seed, ["hold", "whole", "terminals", "soonest"])
    solution = solve(*problem)
    finished = solution.completion.query("completion == 1")["task_id"].tolist()
    least_s = best_on_ticks(*problem, TICK_S, finished) + TICK_S
    assert solution.results["latency_bound_s"] <= least_s + 1e-5
    assert least_s - 1e-5 <= solution.results["latency_mean_s"] <= 1.1 * least_s
