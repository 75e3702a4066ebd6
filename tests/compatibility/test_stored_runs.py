"""Run folders and scenario files of every format version still open, whole."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

from lightpass.data import load_scenario, open_run
from lightpass.data.messages import collect_warnings
from lightpass.data.tables.schemas import FORMAT_VERSION
from lightpass.flows import run_scenario
from lightpass.outputs import export, write_report
from lightpass.scheduler import verify_run


@pytest.fixture(params=range(1, FORMAT_VERSION + 1))
def stored(request, tmp_path):
    folder = Path(__file__).with_name(f"format-{request.param}")
    return open_run(shutil.copytree(folder, tmp_path / "stored" / "run"))


def test_it_verifies_reports_and_exports(stored, tmp_path):
    with collect_warnings() as warnings:
        assert verify_run(stored.folder) == []
    assert warnings == []
    assert "EO-1" in write_report(stored).read_text()
    export(stored, "csv", tmp_path / "plan.csv", table="schedule")
    assert len(pd.read_csv(tmp_path / "plan.csv")) == stored.record["results"]["slices"]


def test_its_scenario_gives_the_same_windows_and_continues_its_plan(stored, tmp_path):
    file = stored.folder / "scenario.toml"
    assert load_scenario(file) == stored.scenario
    old, new = (
        stored.table("windows"),
        run_scenario(load_scenario(file), tmp_path / "again").table("windows"),
    )
    assert len(new) == len(old)
    assert (new.start - old.start).abs().max() < pd.Timedelta(milliseconds=5)

    later = load_scenario(file, {"start": "2026-04-27T12:40:00Z"})
    following = run_scenario(later, tmp_path / "next", previous=stored.folder)
    assert following.record["results"]["rolling"]["credited_gbit"] > 0
