import csv
import hashlib
import json

import astropy.units as u
import pandas as pd
import pytest
from astropy.table import Table
from astropy.time import Time
from hypothesis import given, settings
from hypothesis import strategies as st

from lightpass.data.messages import collect_warnings
from lightpass.data.tables.parquet import table_metadata, write_table
from lightpass.outputs import export
from support.made_runs import make_run


def read_csv(path):
    table = pd.read_csv(path, engine="pyarrow")
    return table.assign(start=pd.to_datetime(table["start"]), end=pd.to_datetime(table["end"]))


@pytest.mark.parametrize("table", ["windows", "schedule"])
@pytest.mark.parametrize(("format", "read"), [("csv", read_csv), ("parquet", pd.read_parquet)])
def test_every_value_survives(run, tmp_path, monkeypatch, format, read, table):
    monkeypatch.setattr("lightpass.outputs.exports.rows._BATCH_ROWS", 7)
    export(run, format, tmp_path / "out", table=table)
    found = read(tmp_path / "out")
    pd.testing.assert_frame_equal(found, run.table(table), check_dtype=False, check_exact=True)


def test_astropy_reads_ecsv_with_units_times_and_provenance(run, tmp_path):
    export(run, "ecsv", tmp_path / "w.ecsv", min_quality=0.5)
    table, windows = Table.read(tmp_path / "w.ecsv"), run.table("windows").query("quality >= 0.5")
    assert table["rate_gbps"].quantity.to_value(u.Mbit / u.s) == pytest.approx(
        1000 * windows["rate_gbps"]
    )
    assert table["range_mean_km"].unit == u.km
    assert list(Time(table["start"]).datetime) == list(windows["start"].dt.tz_localize(None))
    assert table["clipped_start"].dtype == bool
    assert table.meta["export"]["filters"] == {"min_quality": 0.5}


@pytest.mark.parametrize("table", ["satellites", "tasks", "completion", "front", "hotspots"])
def test_ecsv_holds_the_other_tables_and_their_gaps(run, tmp_path, table):
    export(run, "ecsv", tmp_path / "t.ecsv", table=table)
    found, expected = Table.read(tmp_path / "t.ecsv").to_pandas(), run.table(table)
    assert found.shape == expected.shape
    numbers = expected.select_dtypes(["number", "bool"]).astype(float)
    pd.testing.assert_frame_equal(found[numbers.columns].astype(float), numbers)


@pytest.mark.parametrize("format", ["csv", "ecsv", "parquet", "stk"])
def test_a_dataset_can_be_cited_and_checked(run, tmp_path, format):
    data, sidecar = export(run, format, tmp_path / "w", imagers="EO-2").files
    about = json.loads(sidecar.read_text())
    assert about["sha256"] == hashlib.sha256(data.read_bytes()).hexdigest()
    assert about["rows"] == 12
    assert about["scenario"] == run.record["scenario"]
    assert "Gbit/s" in about["units"].values()
    assert about["units"].keys() < about["schema"].keys()
    assert about["export"]["filters"] == {"imagers": ["EO-2"]}
    source = hashlib.sha256(run.path("windows").read_bytes()).hexdigest()
    assert about["export"]["run_sha256"]["windows.parquet"] == source
    if format == "parquet":
        assert table_metadata(data).items() < about.items()


def test_a_table_changed_since_the_run_is_not_passed_off_as_its_own(tmp_path):
    run = make_run(tmp_path / "run")
    write_table(run.table("windows").head(3), run.path("windows"))
    for table, edited in (("windows", True), ("schedule", False)):
        with collect_warnings() as warnings:
            export(run, "csv", tmp_path / "w.csv", table=table)
        about = json.loads((tmp_path / "w.csv.meta.json").read_text())
        assert about["export"]["edited_since_run"] is bool(warnings) is edited


def test_formulas_stay_text_in_a_spreadsheet(tmp_path):
    names = ["=1+1", "+a", "-b", "@SUM(A1)", 'x,"y"']

    def edit(tables):
        tables["windows"]["=note"] = -1.5

    run = make_run(tmp_path / "run", imagers=names, windows_each=2, edit=edit)
    export(run, "csv", tmp_path / "w.csv")
    with (tmp_path / "w.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["imager"] for row in rows[::2]] == ["'=1+1", "'+a", "'-b", "'@SUM(A1)", 'x,"y"']
    assert rows[0]["'=note"] == "-1.5"


@settings(max_examples=15)
@given(st.text(st.characters(exclude_categories=["Cs"], exclude_characters="\0"), max_size=12))
def test_any_text_fills_one_harmless_cell(tmp_path_factory, text):
    def edit(tables):
        tables["windows"]["opened_by"] = text

    folder = tmp_path_factory.mktemp("text")
    export(make_run(folder, "windows", windows_each=1, edit=edit), "csv", folder / "w.csv")
    with (folder / "w.csv").open(newline="", encoding="utf-8") as file:
        cells = [row["opened_by"] for row in csv.DictReader(file)]
    assert cells in ([text] * 3, [f"'{text}"] * 3)
    assert not cells[0].startswith(("=", "+", "-", "@", "\t", "\r"))
