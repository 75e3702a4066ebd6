import pandas as pd
import pyarrow.parquet as pq
import pytest

from lightpass.data.inputs import import_windows, read_tasks
from lightpass.outputs import export
from support.made_runs import REQUIRED_COLUMNS, make_run

NAMES = ["=1+1", "-b", "25544", 'x,"y"; é', "'quoted", "'=both"]


@pytest.mark.parametrize(("format", "slack_ms"), [("stk", 1), ("csv", 0), ("parquet", 0)])
def test_exported_windows_can_be_planned_on(tmp_path, format, slack_ms):
    run = make_run(tmp_path / "run", imagers=NAMES)
    export(run, format, tmp_path / f"w.{format}")
    import_windows(tmp_path / f"w.{format}", run.scenario, tmp_path / "back.parquet")
    back, windows = pd.read_parquet(tmp_path / "back.parquet"), run.table("windows")
    exact = [column for column in REQUIRED_COLUMNS if column not in ("start", "end")]
    pd.testing.assert_frame_equal(back[exact], windows[exact], check_exact=True)
    for edge in "start", "end":
        assert (back[edge] - windows[edge]).abs().max() <= pd.Timedelta(milliseconds=slack_ms)


def test_exported_tasks_can_be_read_back(tmp_path):
    run = make_run(tmp_path / "run", imagers=NAMES)
    export(run, "csv", tmp_path / "t.csv", table="tasks")
    tasks = run.table("tasks")
    pd.testing.assert_frame_equal(read_tasks(tmp_path / "t.csv")[tasks.columns], tasks)


@pytest.mark.parametrize("format", ["csv", "parquet"])
def test_rate_steps_come_back(operator_run, tmp_path, format):
    export(operator_run, format, tmp_path / f"w.{format}")
    import_windows(tmp_path / f"w.{format}", operator_run.scenario, tmp_path / "back.parquet")
    columns = ["relay", "acquisition_s", "rate_steps"]
    back = pq.read_table(tmp_path / "back.parquet", columns=columns)
    assert (
        back.to_pylist() == pq.read_table(operator_run.path("windows"), columns=columns).to_pylist()
    )
