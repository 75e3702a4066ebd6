import pytest

from lightpass.data import InputError
from lightpass.outputs import export
from support.made_runs import make_run


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    "out",
    [
        "run/windows.parquet",
        "run/run.json",
        "run/report.html",
        "run/samples.parquet",
        "run/elements/relays.csv",
        "link/schedule.parquet",
        "other/../run/tasks.parquet",
        "other/windows.parquet",
        "my-tasks.csv",
    ],
)
def test_no_runs_files_are_overwritten(tmp_path, out):
    (tmp_path / "my-tasks.csv").write_text("mine")
    run = make_run(tmp_path / "run", inputs={str(tmp_path / "my-tasks.csv"): ""})
    make_run(tmp_path / "other", "windows")
    (tmp_path / "link").symlink_to(run.folder)
    before = contents(tmp_path)
    with pytest.raises(InputError, match="belongs to a run"):
        export(run, "csv", tmp_path / out)
    assert contents(tmp_path) == before


def test_an_export_may_lie_in_the_run_folder_and_be_repeated(tmp_path):
    run = make_run(tmp_path)
    export(run, "csv", tmp_path / "windows.csv")
    assert export(run, "csv", tmp_path / "windows.csv", imagers="EO-1").contents.startswith("12 ")
    assert len((tmp_path / "windows.csv").read_text().splitlines()) == 13


def test_a_full_disk_leaves_the_earlier_export(run, tmp_path, monkeypatch):
    def fail(*_):
        raise OSError(28, "No space left on device")

    export(run, "csv", tmp_path / "w.csv")
    before = contents(tmp_path)
    monkeypatch.setattr("lightpass.outputs.exports.dataset.Dataset.finish", fail)
    with pytest.raises(InputError, match="No space left"):
        export(run, "csv", tmp_path / "w.csv", imagers="EO-1")
    assert contents(tmp_path) == before


@pytest.mark.parametrize(("out", "message"), [(".", "is a folder"), ("a/b", "cannot be written")])
def test_a_path_that_cannot_be_a_file_is_named(run, tmp_path, out, message):
    (tmp_path / "a").touch()
    with pytest.raises(InputError, match=message):
        export(run, "ion", tmp_path / out)


@pytest.mark.parametrize(
    ("command", "format", "message"),
    [
        ("run", "pdf", "unknown format 'pdf'; choose from csv"),
        ("windows", "hdtn", "has no schedule table"),
        ("schedule", "czml", "has no orbits"),
        ("schedule", "oem", "has no orbits"),
    ],
)
def test_a_format_that_the_run_cannot_give_is_explained(tmp_path, command, format, message):
    with pytest.raises(InputError, match=message):
        export(make_run(tmp_path, command), format, tmp_path / "out")
