import pandas as pd
import pytest

from lightpass.data import InputError, open_run
from lightpass.flows.sweep import plan_sweep, run_sweep
from support.runs import run_without_report
from support.scenarios import QUICK, quick_demo, reused

GRID = {"link.acquisition_s": [10, 200], "relays.0.walker.planes": [4, 8]}


def sweep(out, grid, **settings):
    return run_sweep(plan_sweep("demo", QUICK | settings, grid, out, None, False))


def test_a_grid_shares_its_geometry(tmp_path):
    table = sweep(tmp_path / "study", GRID)
    pd.testing.assert_frame_equal(
        pd.read_parquet(tmp_path / "study" / "sweep.parquet"), table, check_dtype=False
    )
    assert (tmp_path / "study" / "sweep.html").exists()
    runs = [open_run(tmp_path / "study" / folder) for folder in table.folder]
    assert ["windows" in reused(run) for run in runs] == [False, False, True, True]
    assert table.mean_completion[1] > table.mean_completion[3]

    alone = run_without_report(quick_demo({"link.acquisition_s": 200}), tmp_path / "apart" / "run")
    assert table.utility[3] == alone.record["results"]["utility"]


def test_a_point_that_cannot_be_planned_is_a_row(tmp_path):
    table = sweep(tmp_path, {"link.max_range_km": [1, 5000]})
    assert table.error[0].startswith("no windows")
    assert table.utility.isna().tolist() == [True, False]


def test_a_bad_value_stops_the_study_before_it_starts(tmp_path):
    with pytest.raises(InputError, match=r"link\.guard_s"):
        sweep(tmp_path, {"link.guard_s": [20, -1]})
    assert not list(tmp_path.iterdir())


def test_another_study_is_not_overwritten(tmp_path):
    table = sweep(tmp_path, {"seed": [1, 2]}, hours=1)
    pd.testing.assert_frame_equal(sweep(tmp_path, {"seed": [1, 2]}, hours=1), table)
    with pytest.raises(InputError, match="--overwrite"):
        sweep(tmp_path, {"seed": [1]}, hours=1)
