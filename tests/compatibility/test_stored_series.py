"""A series that release b38f3a2 began goes on. `rolling-1` is its third run, 40 minutes in."""

import shutil
from pathlib import Path

import pytest

from lightpass.flows import run_scenario
from lightpass.flows.serving.status import read_status
from lightpass.scheduler import verify_run
from support.scenarios import quick_demo


@pytest.fixture
def stored(tmp_path):
    folder = tmp_path / "20260427T124000Z-019dcef4"
    shutil.copytree(Path(__file__).with_name("rolling-1"), folder)
    (tmp_path / "latest").symlink_to(folder.name)
    return folder


def test_it_verifies_and_has_a_status(stored):
    assert verify_run(stored) == []
    assert read_status(stored.parent).problems == ["the plan ended at 2026-04-27T13:25:00Z"]


def test_its_credit_stands_until_a_report_corrects_it(stored, tmp_path):
    flown = tmp_path / "flown.csv"
    flown.write_text("imager,start,delivered_gbit\nEO-3,2026-04-27T12:20:00Z,60\n")
    files = {"tasks.file": stored / "tasks.csv", "rolling.flown": flown}
    scenario = quick_demo({"start": "2026-04-27T12:50:00Z"} | files)
    run = run_scenario(scenario, tmp_path / "next", previous=stored)
    ledger = run.table("ledger").set_index("task_id")
    # That release forgot a task at its deadline, so this one was sent, and nothing shows it.
    assert dict(ledger.status) == {"forgotten": "past", "long": "carried", "short": "carried"}
    assert ledger.assumed_gbit["long"] == pytest.approx(1173.72966 + 1272.377954)
    assert (ledger.confirmed_gbit["short"], ledger.lost_gbit["short"]) == (60, 40)
    assert run.table("tasks").volume_gbit.tolist() == pytest.approx([1553.892386, 40])
