import numpy as np
import pytest

from lightpass.scheduler import solve
from support.scheduler_exact import best_utility
from support.scheduler_problems import crowded, quick, tasks_of, windows_of


def check_between_plan_and_bound(seed):
    random = np.random.default_rng(seed)
    windows, tasks = crowded(seed, imagers=2, relays=2, tasks=3, windows=4, horizon_s=300)
    windows["end"] += 4 * (windows["end"] - windows["start"])
    tasks["deadline"] += tasks["deadline"] - tasks["release"]
    tasks["volume_gbit"] *= random.uniform(0.3, 4, 3)
    link = {"acquisition_s": random.choice([30, 0, 7.3]), "guard_s": random.choice([20, 0, 13.7])}
    scenario = quick(generations=12, scenario={"link": link}, min_slice_gbit=random.choice([10, 0]))
    solution = solve(windows, tasks, scenario)
    copies = solution.schedule.value_counts(["task_id", "window_id"]).to_numpy().max(initial=2)
    least, most = best_utility(windows, tasks, scenario, min(copies, 3))
    utility, slack = solution.results["utility"], 1e-6 * max(1, abs(least))
    assert utility <= most + slack and least <= solution.results["bound"] + slack
    return most - utility < 100 * slack


@pytest.mark.parametrize("seeds", [range(20), pytest.param(range(20, 250), marks=pytest.mark.slow)])
def test_the_true_optimum_lies_between_the_plan_and_the_bound(seeds):
    optimal = [check_between_plan_and_bound(seed) for seed in seeds]
    assert np.mean(optimal) >= 0.85


def test_the_bound_prices_relay_time():
    """Five imagers could each finish alone, but share one relay that can serve one of them."""
    windows = windows_of(*[(f"I{n}", "R", 0, 1030, 1) for n in range(5)])
    tasks = tasks_of(*[(f"T{n}", f"I{n}", 2, 1000, 0, 2000) for n in range(5)])
    results = solve(windows, tasks, quick()).results
    assert results["utility"] == pytest.approx(0.2)
    assert 0.2 <= results["bound"] < 0.21


def test_the_bound_prices_an_imagers_time():
    windows = windows_of(("A", "R", 0, 1030, 1))
    tasks = tasks_of(("high", "A", 3, 1000, 0, 2000), ("low", "A", 1, 1000, 0, 2000))
    assert solve(windows, tasks, quick()).results["bound"] == pytest.approx(0.75, abs=1e-3)
