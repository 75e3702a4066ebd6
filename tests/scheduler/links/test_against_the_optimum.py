"""plan <= optimum <= bound, on problems small enough for an integer programme."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

from lightpass.data import load_scenario
from lightpass.scheduler import find_violations, score, solve
from support import SHARED, needs_shared
from support.operator_exact import best_on_ticks
from support.scheduler_problems import quick, tasks_of, windows_of
from support.tiny_problems import TICK_S, check_bound, some_fixed_links, tiny

RULES = ["hold", "whole", "terminals", "storage", "soonest", "rates", "acquisition"]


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


@pytest.mark.parametrize("seeds", [range(1), pytest.param(range(1, 6), marks=pytest.mark.slow)])
def test_the_bound_covers_the_best_plan_around_fixed_links(seeds):
    mixes = [[], ["terminals"], ["storage", "rates"], ["hold", "whole", "storage", "rates"], RULES]
    optimal = []
    for seed, rules in product(seeds, mixes):
        problem = tiny(seed, rules)
        fixed = some_fixed_links(*problem, np.random.default_rng(seed))
        assert len(fixed)
        optimal.append(check_bound(*problem, fixed))
    assert np.mean(optimal) >= 0.8


@pytest.mark.parametrize("seeds", [range(1), pytest.param(range(1, 5), marks=pytest.mark.slow)])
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


@pytest.mark.parametrize("seed", range(3))
def test_an_urgent_task_moves_aside_so_that_two_others_can_finish(seed):
    """`first` must take the start of R, `middle` its middle, and `last` must wait for S."""
    windows = windows_of(("A", "R", 0, 330, 2), ("B", "R", 0, 280, 2), ("A", "S", 500, 700, 0.5))
    tasks = tasks_of(
        ("first", "A", 10, 160, 10, 620),
        ("second", "A", 9, 80, 100, 520),
        ("last", "A", 9, 30, 100, 620),
        ("middle", "B", 8, 140, 0, 260),
    )
    link = {"acquisition_s": 40, "guard_s": 20}
    scenario = quick(generations=100, scenario={"link": link, "seed": seed}, planner="links")
    assert best_on_ticks(windows, tasks, scenario, TICK_S) == pytest.approx(1)
    assert solve(windows, tasks, scenario).results["utility"] > 0.98


@needs_shared
def test_the_shared_problem_of_urgent_tasks_comes_near_its_optimum():
    folder = SHARED / "faults" / "plans" / "urgent"
    tasks = pd.read_csv(folder / "tasks.csv", parse_dates=["release", "deadline"])
    problem = folder / "windows.parquet", tasks
    scenario = load_scenario(folder / "scenario.toml")
    best = score(*problem, pd.read_csv(folder / "optimal_plan.csv"), scenario)["utility"]
    assert best == pytest.approx(0.2452, abs=1e-4)
    assert solve(*problem, scenario).results["utility"] > best - 0.01
