from functools import partial

import numpy as np
import pandas as pd
import pytest

from lightpass.data import threads
from lightpass.data.tables import parquet as tables
from lightpass.scheduler import find_violations, solve
from lightpass.scheduler.problem import reading, thinning
from lightpass.scheduler.problem.building import build_problem
from lightpass.scheduler.problem.records import Window
from lightpass.scheduler.slices import options
from lightpass.scheduler.slices.bound import imager_subproblem
from lightpass.scheduler.slices.problem import with_options
from lightpass.scheduler.tuning import DEEPEST_RANK
from support.scheduler_problems import at, crowded, quick, tasks_of, windows_of


@pytest.fixture
def thin(monkeypatch):
    """Call it to treat small tables as large ones."""

    def start():
        monkeypatch.setattr(options, "OPTIONS_NEVER_THINNED", 0)
        monkeypatch.setattr(options, "OPTIONS_PER_TASK", 30)
        monkeypatch.setattr(reading, "ROWS_HELD", 500)
        monkeypatch.setattr(reading, "read_batches", partial(tables.read_batches, rows=300))

    return start


def test_what_is_left_out_lies_inside_a_spare_window_whatever_the_order(thin, tmp_path):
    windows, tasks = crowded(0, relays=60, windows=3000)
    whole = build_problem(windows, tasks, quick()).windows
    thin()
    problem = with_options(build_problem(windows, tasks, quick()))
    dropped = whole[~np.isin(whole["id"], problem.windows["id"])][:, None]
    spare = problem.spare_windows
    assert len(dropped) > len(whole) / 2 > len(spare)
    inside = (spare["start_us"] <= dropped["start_us"]) & (spare["end_us"] >= dropped["end_us"])
    faster = (spare["imager"] == dropped["imager"]) & (
        spare["rate_gbit_us"] >= dropped["rate_gbit_us"]
    )
    assert (inside & faster).any(axis=1).all()

    tables.write_table(windows.sample(frac=1, random_state=1), tmp_path / "windows.parquet")
    streamed = with_options(build_problem(tmp_path / "windows.parquet", tasks, quick()))
    assert streamed.windows.tolist() == problem.windows.tolist()
    assert streamed.spare_windows["id"].tolist() == spare["id"].tolist()


def test_a_formation_keeps_enough_relays_and_the_bound_covers_those_dropped(thin):
    """Twenty imagers see the same 300 relays, and rank them in the same order."""
    windows = windows_of(
        *[(f"I{i}", f"R{r}", 0, 1030, 1 - r / 3000) for i in range(20) for r in range(300)]
    )
    tasks = tasks_of(*[(f"T{i}", f"I{i}", 1, 1000, 0, 1030) for i in range(20)])
    best = np.mean(1 - np.arange(20) / 3000)
    thin()
    solution = solve(windows, tasks, quick())
    assert len(with_options(build_problem(windows, tasks, quick())).windows) <= 600
    assert find_violations(windows, tasks, solution.front_slices, quick()) == []
    assert 0.99 * best < solution.results["utility"] <= best + 1e-9
    assert solution.results["bound"] >= best


def test_equal_windows_do_not_crowd_each_other_out(thin):
    windows = windows_of(*[(f"I{i}", f"R{r}", 0, 130, 1) for i in range(40) for r in range(40)])
    tasks = tasks_of(*[(f"T{i}", f"I{i}", 1, 100, 0, 130) for i in range(40)])
    thin()
    pd.testing.assert_series_equal(
        solve(windows, tasks, quick()).completion["completion"],
        pd.Series([1.0] * 40, name="completion"),
    )


@pytest.mark.parametrize("seed", range(3))
def test_order_and_ranks_are_those_of_comparing_every_pair(seed):
    random, windows = np.random.default_rng(seed), Window.zeros(900)
    for name, values in {"imager": 2, "relay": 5, "start_us": 300, "rate_gbit_us": 30}.items():
        windows[name] = random.integers(0, values, len(windows))
    windows["end_us"] = windows["start_us"] + random.integers(1, 60, len(windows))
    windows["id"] = random.permutation(len(windows))
    rows = sorted(windows.tolist(), key=lambda w: (w[4], w[0], -w[1], -w[2], w[5], w[3]))
    windows = thinning.in_order(windows)
    assert windows.tolist() == rows

    own = np.c_[-windows["start_us"], windows["end_us"], windows["rate_gbit_us"]]
    outranks = (own >= own[:, None]).all(axis=2) & (own > own[:, None]).any(axis=2)
    better = (outranks & (windows["imager"] == windows["imager"][:, None])).sum(axis=1)
    one_tier = np.zeros(5, np.uint64)
    assert thinning.ranks(windows, one_tier).tolist() == np.minimum(better, DEEPEST_RANK).tolist()
    assert thinning.cover(windows).tolist() == windows[better == 0].tolist()


def test_threads_change_neither_the_plans_nor_the_bound(thin, monkeypatch):
    windows, tasks = crowded(0, relays=60, windows=3000)
    thin()
    monkeypatch.setattr(imager_subproblem, "_ARCS_PER_THREAD", 1)
    solutions = []
    for cores in 1, 3:
        for module in threads, imager_subproblem:
            monkeypatch.setattr(module, "available_cores", lambda cores=cores: cores)
        solutions.append(solve(windows, tasks, quick()))
    assert solutions[0].results == solutions[1].results
    assert solutions[0].front_slices.equals(solutions[1].front_slices)


@pytest.mark.parametrize("column", ["rate_steps", "acquisition_s"])
def test_the_bound_covers_a_dropped_window_that_is_better_than_its_mean_rate_says(thin, column):
    """The last window is the slowest in the mean, and yet the best for this task."""
    windows = windows_of(*[("A", f"R{r}", 0, 1000, 1 - r / 3000) for r in range(900)])
    steps = [{"start": at(0), "rate_gbps": 5.0}, {"start": at(100), "rate_gbps": 2 / 9}]
    windows[column] = [None] * 899 + [steps if column == "rate_steps" else 0.0]
    tasks = tasks_of(("T", "A", 1, 500, 0, 50))
    best = solve(windows.tail(1), tasks, quick()).results["utility"]
    thin()
    results = solve(windows, tasks, quick()).results
    assert results["utility"] < best <= results["bound"]
