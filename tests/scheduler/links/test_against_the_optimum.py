"""plan <= optimum <= bound, on problems small enough for an integer programme."""

import numpy as np
import pytest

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


@pytest.mark.parametrize("seed", range(4))
def test_the_least_latency_lies_between_its_bound_and_the_plans(seed):
    problem = tiny(seed, ["hold", "whole", "terminals", "soonest"])
    solution = solve(*problem)
    finished = solution.completion.query("completion == 1")["task_id"].tolist()
    least_s = best_on_ticks(*problem, TICK_S, finished) + TICK_S
    assert solution.results["latency_bound_s"] <= least_s + 1e-5
    assert least_s - 1e-5 <= solution.results["latency_mean_s"] <= 1.1 * least_s
