"""Nothing commands or describes a plan whose tables were edited after the run."""

import shlex
import shutil
from datetime import UTC, datetime

import pandas as pd
import pytest

from lightpass.data import InputError, open_run
from lightpass.data.messages import collect_warnings
from lightpass.flows.replay import replay_run
from lightpass.flows.serving.status import read_status
from lightpass.outputs import export, write_report
from support import ROOT
from support.scenarios import lightpass

PLAN_FORMATS = ["commands", "xlsx", "ion", "hdtn", "czml", "oem"]
BEFORE_THE_PLAN = datetime(2026, 4, 27, tzinfo=UTC)
EDITS = {
    "schedule": lambda rows: rows.iloc[1:],
    "links": lambda rows: rows.assign(volume_gbit=rows["volume_gbit"] + 1),
    "tasks": lambda rows: rows.assign(deadline=rows["release"]),
    "completion": lambda rows: rows.assign(reason="no window"),
    "ledger": lambda rows: rows.iloc[1:],
    "windows": lambda rows: rows.assign(rate_gbps=9.0),
    "satellites": lambda rows: rows.assign(raan_deg=1.0),
}


def stored(name, folder):
    return open_run(shutil.copytree(ROOT / "tests/compatibility" / name, folder / "my run"))


def edit(run, table):
    EDITS[table](pd.read_parquet(run.path(table))).to_parquet(run.path(table))


@pytest.mark.parametrize("name", ["format-1", "format-2", "rolling-1"])
def test_an_unedited_run_of_any_format_is_exported(tmp_path, name):
    run = stored(name, tmp_path)
    for format in PLAN_FORMATS:
        assert export(run, format, tmp_path / format).files
    assert read_status(run.folder, BEFORE_THE_PLAN).next_links


@pytest.mark.parametrize(
    ("name", "table", "how"),
    [("format-2", table, "has changed") for table in ("schedule", "links", "tasks", "completion")]
    + [("format-2", table, "no such file") for table in ("schedule", "tasks", "completion")]
    + [("format-1", "schedule", "has changed"), ("rolling-1", "ledger", "has changed")],
)
def test_every_use_of_an_edited_plan_is_refused(tmp_path, name, table, how):
    run, out = stored(name, tmp_path), tmp_path / "out"
    if how == "has changed":
        edit(run, table)
    else:
        run.path(table).unlink()
    fault = f"{table}.parquet: {how}"
    uses = [lambda format=format: export(run, format, out) for format in PLAN_FORMATS]
    uses += [lambda: export(run, "stk", out, table="links")]
    uses += [lambda: export(run, "csv", out, table="front")]
    uses += [lambda: write_report(run, out), lambda: replay_run(run, {})]
    for use in uses:
        with pytest.raises(InputError, match=fault):
            use()
    assert [path.name for path in tmp_path.iterdir()] == ["my run"]
    status = read_status(run.folder, BEFORE_THE_PLAN)
    assert (status.healthy, status.next_links, status.urgent_at_risk) == (False, [], [])
    assert fault in status.problems[0]


def test_deleted_links_are_worked_out_from_the_schedule(tmp_path):
    run = stored("format-2", tmp_path)
    export(run, "ion", tmp_path / "before")
    run.path("links").unlink()
    export(run, "ion", tmp_path / "after")
    assert (tmp_path / "after").read_text() == (tmp_path / "before").read_text()


def test_links_added_to_a_run_that_had_no_such_file_are_an_edit(tmp_path):
    run = stored("format-1", tmp_path)
    run.table("links").iloc[1:].to_parquet(run.path("links"))
    with pytest.raises(InputError, match=r"links\.parquet: has changed"):
        export(run, "commands", tmp_path / "out")


@pytest.mark.parametrize(
    ("table", "format"),
    [("windows", "ion"), ("windows", "hdtn"), ("windows", "commands"), ("satellites", "commands")],
)
def test_rates_and_pointing_are_not_taken_from_edited_tables(tmp_path, table, format):
    run = stored("format-2", tmp_path)
    edit(run, table)
    with pytest.raises(InputError, match=f"{table}.parquet: has changed"):
        export(run, format, tmp_path / "out")


def test_the_edited_table_and_the_inputs_are_still_datasets(tmp_path):
    run = stored("format-2", tmp_path)
    edit(run, "schedule")
    with collect_warnings() as warnings:
        for table in "schedule", "tasks", "windows":
            export(run, "csv", tmp_path / f"{table}.csv", table=table)
    assert len(pd.read_csv(tmp_path / "schedule.csv")) == run.record["results"]["slices"] - 1
    [warning] = warnings
    assert "schedule.parquet: has changed since the run" in warning


def test_the_error_gives_the_command_that_makes_a_whole_run(tmp_path):
    edit(stored("format-2", tmp_path), "schedule")
    error = " ".join(lightpass("report", "my run", cwd=tmp_path, expect=2).stderr.split())
    command = error[error.index("lightpass run") :]
    assert command == (
        'lightpass run "my run/scenario.toml" --direct --plan "my run/schedule.parquet" '
        "--out NEW_FOLDER"
    )
    lightpass("run", "my run/scenario.toml", "--direct", "--out", "my run", "--force", cwd=tmp_path)
    schedule = pd.read_parquet(path := tmp_path / "my run" / "schedule.parquet")
    schedule = schedule.loc[schedule["task_id"] != schedule["task_id"].iloc[-1]]
    schedule.to_parquet(path)
    lightpass(*shlex.split(command)[1:], cwd=tmp_path)
    rebuilt = open_run(tmp_path / "NEW_FOLDER")
    assert rebuilt.table("schedule")["start"].tolist() == schedule["start"].tolist()
    assert rebuilt.has("satellites")
