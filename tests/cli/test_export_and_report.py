import json

import pandas as pd
import pytest

from lightpass.data import open_run
from support.made_runs import make_run
from support.scenarios import lightpass


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    lightpass("run", "demo", "--direct", "--algorithm", "greedy", "--out", folder)
    return folder


def test_export_passes_on_every_filter_and_names_its_files(tmp_path):
    make_run(tmp_path)
    out = tmp_path / "plan.csv"
    filters = "--imager EO-1 --imager EO-2 --relay R01-* --min-quality 0.1"
    filters += " --start 2025-03-09T23:00 --end 2025-03-09T23:35 --table schedule"
    done = lightpass("export", tmp_path, "--format", "csv", "--out", out, *filters.split())
    assert done.stdout == f"Wrote 3 rows of schedule to {out}\n  with {out}.meta.json\n"
    assert pd.read_csv(out)["window_id"].tolist() == [1, 2, 3]
    assert len(json.loads((tmp_path / "plan.csv.meta.json").read_text())["export"]["filters"]) == 5


def test_an_access_table_and_tasks_are_planned_again(demo, tmp_path):
    windows, tasks, again = tmp_path / "access.csv", tmp_path / "tasks.csv", tmp_path / "again"
    lightpass("export", demo, "--format", "stk", "--out", windows)
    lightpass("export", demo, "--format", "csv", "--table", "tasks", "--out", tasks)
    inputs = "--windows", windows, "--tasks", tasks
    lightpass("schedule", *inputs, "--algorithm", "greedy", "--out", again)
    before, after = (open_run(run).record["results"]["delivered_gbit"] for run in (demo, again))
    assert after == pytest.approx(before, rel=1e-3)


def test_report_rebuilds_the_very_file_that_the_run_wrote(demo):
    page = demo / "report.html"
    original = page.read_bytes()
    page.unlink()
    assert lightpass("report", demo).stdout == f"{page}\n"
    assert page.read_bytes() == original


def test_report_names_a_missing_table(tmp_path):
    make_run(tmp_path).path("schedule").unlink()
    assert "schedule.parquet: no such file" in lightpass("report", tmp_path, expect=2).stderr
