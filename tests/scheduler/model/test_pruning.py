from functools import partial

import numpy as np
import pandas as pd
import pytest

from lightpass.data.tables import parquet as tables
from lightpass.scheduler import find_violations, solve
from lightpass.scheduler.model import options, reading
from lightpass.scheduler.model.problem import build_problem
from support.scheduler_problems import crowded, quick, tasks_of, windows_of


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
    problem = build_problem(windows, tasks, quick())
    dropped = whole[~np.isin(whole["id"], problem.windows["id"])][:, None]
    spare = problem.spare_windows
    assert len(dropped) > len(whole) / 2 > len(spare)
    inside = (spare["start_us"] <= dropped["start_us"]) & (spare["end_us"] >= dropped["end_us"])
    faster = (spare["imager"] == dropped["imager"]) & (
        spare["rate_gbit_us"] >= dropped["rate_gbit_us"]
    )
    assert (inside & faster).any(axis=1).all()

    tables.write_table(windows.sample(frac=1, random_state=1), tmp_path / "windows.parquet")
    streamed = build_problem(tmp_path / "windows.parquet", tasks, quick())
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
    assert len(build_problem(windows, tasks, quick()).windows) <= 600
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
