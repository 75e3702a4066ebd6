"""Reusing stages, and protecting what a folder already holds."""

import shutil

import pandas as pd
import pytest
from filelock import FileLock

from lightpass.data import CheckError, InputError, load_scenario, open_run
from lightpass.data.files import file_digest
from lightpass.flows import run_scenario, stage
from lightpass.flows.job import Job, new_folder
from lightpass.flows.pipeline import run_job
from lightpass.scheduler import verify_run
from lightpass.scheduler.rolling import replanning
from support.runs import run_without_report
from support.scenarios import lightpass, quick_demo, reused

GEOMETRY = {"windows", "statistics"}
EVERYTHING = GEOMETRY | {"tasks", "schedule"}


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    return run_scenario(quick_demo(), tmp_path_factory.mktemp("pipeline") / "original")


@pytest.fixture
def first(original, tmp_path):
    return open_run(shutil.copytree(original.folder, tmp_path / "first"))


def test_a_run_folder_is_whole_and_describes_itself(original):
    assert open_run(original.folder).record == original.record
    on_disk = {path.name for path in original.folder.iterdir()} - {"run.json", ".lock"}
    assert on_disk >= {"report.html", "scenario.toml", "front_slices.parquet", "satellites.parquet"}
    digests = {name: file_digest(original.folder / name) for name in on_disk}
    assert digests == original.record["files"]
    assert original.scenario == quick_demo()
    assert verify_run(original.folder) == []
    assert reused(original) == set()


@pytest.mark.parametrize(
    ("change", "kept"),
    [
        ({}, EVERYTHING),
        ({"schedule.generations": 5}, GEOMETRY | {"tasks"}),
        ({"link.acquisition_s": 10}, GEOMETRY | {"tasks"}),
        (
            {"outages": [{"satellite": "eo-1", "start": "2026-04-27", "end": "2026-04-28"}]},
            GEOMETRY | {"tasks"},
        ),
        ({"seed": 2}, GEOMETRY),
        ({"link.max_range_km": 4500}, set()),
        ({"link.rate_gbps": 2}, set()),
        ({"imagers.0.terminal.half_angle_deg": 150}, set()),
        ({"start": "2026-04-27T12:00:01Z"}, set()),
    ],
)
def test_stages_are_reused_by_their_inputs(first, change, kept):
    assert reused(run_without_report(quick_demo(change), first.folder.with_name("second"))) == kept


def test_editing_an_element_file_redoes_the_geometry(tmp_path):
    file = tmp_path / "relays.csv"
    lightpass("elements", "demo", "--only", "relays", "--out", file)
    scenario = quick_demo({"relays": [{"file": file}]})
    before = run_without_report(scenario, tmp_path / "before")
    assert before.record["inputs"] == {str(file): file_digest(file)}
    assert reused(run_without_report(scenario, tmp_path / "same")) == EVERYTHING
    pd.read_csv(file).assign(INCLINATION=61).to_csv(file, index=False)
    assert reused(run_without_report(scenario, tmp_path / "after")) == set()
    with pytest.raises(InputError, match="different finished run"):
        run_scenario(scenario, before.folder)

    file.unlink()
    kept = load_scenario(before.folder / "scenario.toml")
    again = run_without_report(kept, tmp_path / "far" / "again")
    pd.testing.assert_frame_equal(again.table("schedule"), before.table("schedule"))


def test_a_damaged_output_is_made_again(first):
    first.path("windows").write_bytes(b"damaged")
    first.path("front").unlink()
    again = run_scenario(quick_demo(), first.folder)
    assert reused(again) == {"statistics", "tasks"}
    for name in ("windows", "schedule", "front"):
        assert file_digest(again.path(name)) == first.record["files"][f"{name}.parquet"]


def test_another_version_or_a_fresh_run_reuses_nothing(first, monkeypatch):
    fresh = Job(command="run", scenario=quick_demo(), out=first.folder, reuse=False)
    assert reused(run_job(fresh)) == set()
    monkeypatch.setattr(stage, "_code_version", lambda: "another")
    assert reused(run_without_report(quick_demo(), first.folder.with_name("second"))) == set()


def test_a_finished_run_is_replaced_only_when_asked(first):
    other = Job(command="windows", scenario=quick_demo({"hours": 1}), out=first.folder)
    with pytest.raises(InputError, match="--overwrite"):
        run_job(other)
    assert open_run(first.folder).record == first.record
    assert not (first.folder / ".lightpass-work").exists()

    (first.folder / "notes.txt").write_text("mine")
    replaced = run_job(other.model_copy(update={"overwrite": True}))
    assert not replaced.has("schedule")
    assert (first.folder / "notes.txt").read_text() == "mine"


def test_a_users_own_files_are_not_replaced(tmp_path):
    (tmp_path / "scenario.toml").write_text("mine")
    with pytest.raises(InputError, match=r"already holds scenario\.toml"):
        run_scenario(quick_demo(), tmp_path)
    assert (tmp_path / "scenario.toml").read_text() == "mine"


def test_one_run_at_a_time_in_a_folder(first):
    with FileLock(first.folder / ".lock"), pytest.raises(InputError, match="another run"):
        run_scenario(quick_demo(), first.folder, overwrite=True)
    assert verify_run(first.folder) == []


def test_an_illegal_plan_is_not_published(first, monkeypatch):
    solve = replanning.solve

    def careless(*arguments, **options):
        solution = solve(*arguments, **options)
        solution.schedule.loc[0, "volume_gbit"] += 5
        return solution

    monkeypatch.setattr(replanning, "solve", careless)
    with pytest.raises(CheckError, match="duration: row 1"):
        run_scenario(quick_demo({"seed": 5}), first.folder, overwrite=True)
    assert open_run(first.folder).record == first.record
    assert verify_run(first.folder) == []


def test_geometry_survives_a_run_with_no_tasks(tmp_path):
    with pytest.raises(InputError, match="no tasks"):
        run_scenario(
            quick_demo({"tasks.min_block_s": 2e4, "tasks.max_block_s": 2e4}), tmp_path / "run"
        )
    assert reused(run_without_report(quick_demo(), tmp_path / "run")) == GEOMETRY


def test_an_outage_must_name_a_satellite(tmp_path):
    outage = {"satellite": "EO-9", "start": "2026-04-27", "end": "2026-04-28"}
    with pytest.raises(InputError, match=r"outages\.0\.satellite: .*'EO-9'"):
        run_scenario(quick_demo({"outages": [outage]}), tmp_path / "run")
    assert not (tmp_path / "run").exists()


def test_a_scenarios_name_cannot_lead_out_of_runs():
    assert new_folder("../../<b>x").parent.name == "runs"
