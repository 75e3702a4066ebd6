import gzip
import io
import zipfile
from contextlib import suppress
from datetime import UTC, datetime

import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings

from lightpass.data import InputError
from lightpass.data.inputs import read_tasks, warn_outside_horizon
from lightpass.data.messages import collect_warnings
from support.readers import mangled, save

CSV = """\
task_id,imager,priority,volume_gbit,release,deadline
Été,70001,9,1250.5,2026-04-27T12:00:00Z,2026-04-27T13:30:00Z
007,270288,3,12.125,2026-05-01T01:00:00Z,2026-05-02T02:00:00Z
"""
TASKS = pd.DataFrame(
    {
        "task_id": ["Été", "007"],
        "imager": ["70001", "270288"],
        "priority": [9.0, 3.0],
        "volume_gbit": [1250.5, 12.125],
        "release": pd.to_datetime(["2026-04-27T12:00Z", "2026-05-01T01:00Z"]),
        "deadline": pd.to_datetime(["2026-04-27T13:30Z", "2026-05-02T02:00Z"]),
    }
)
SATELLITES = pd.DataFrame(
    [
        ("70001", "ALPHA 1", "imager"),
        ("270288", "DEB", "imager"),
        ("70003", "DEB", "imager"),
        ("R01-01", "R01-01", "relay"),
    ],
    columns=["id", "name", "role"],
)
EUROPEAN = """\
Tasks for week 18;;;;;;

DEADLINE; Release (UTC);Volume [Gbit];Notes;Priority;Satellite;Task ID
27.04.2026 13:30;27.04.2026 12:00;1.250,5;"a;
b";9;alpha  1;Été
;;;;;;
02.05.2026 02:00;01.05.2026 01:00;12,125;;3;T0288;007
"""


def workbook():
    book = openpyxl.Workbook()
    book.active.append(["Read the next sheet"])
    sheet = book.create_sheet("Tasks")
    for row in ["Week 18"], [], list(TASKS):
        sheet.append(row)
    for id_, imager, *numbers, release, deadline in TASKS.itertuples(index=False):
        sheet.append([id_, int(imager), *numbers, release.tz_localize(None), deadline.isoformat()])
    book.save(content := io.BytesIO())
    return content.getvalue()


FORMS = {
    "plain": CSV,
    "tabs in UTF-16": CSV.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "gzip": gzip.compress(CSV.encode()),
    "padded numbers": CSV.replace("70001", "070001"),
    "European": EUROPEAN.encode("cp1252"),
    "xlsx": workbook(),
    "Parquet": TASKS.to_parquet(),
    "Parquet with an index": TASKS.set_index("task_id").to_parquet(),
    "Parquet of text": TASKS.astype(str).to_parquet(),
    "Parquet of other types": TASKS.assign(
        imager=[70001, 270288],
        priority=pd.array([9, 3], dtype="Int8"),
        task_id=TASKS["task_id"].astype("category"),
        release=TASKS["release"].dt.tz_localize(None).dt.as_unit("ns"),
        deadline=TASKS["deadline"].dt.tz_convert("Asia/Tokyo"),
    ).to_parquet(),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_tasks(tmp_path, form):
    tasks = read_tasks(save(tmp_path, FORMS[form]), SATELLITES)
    pd.testing.assert_frame_equal(tasks.drop(columns="Notes", errors="ignore"), TASKS)


@pytest.mark.parametrize(
    ("heading", "gbit"),
    [
        ("Volume (GB)", 8),
        ("volume_GB", 8),
        ("Volume (Gb)", 1),
        ("VOLUME_GBIT", 1),
        ("volume in megabytes", 0.008),
        ("size [Tbit]", 1000),
        ("Volume (GiB)", 8 * 1.024**3),
    ],
)
def test_volume_units(tmp_path, heading, gbit):
    tasks = read_tasks(save(tmp_path, CSV.replace("volume_gbit", heading)))
    assert tasks["volume_gbit"][0] == pytest.approx(1250.5 * gbit)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("volume_gbit", "volume", "must name a unit"),
        ("volume_gbit", "volume_gb", "bits or bytes"),
        ("volume_gbit", "volume (Gbit/s)", "must name a unit"),
        ("priority", "volume_GB,priority", "both give volume"),
        ("priority", "rang", "line 1: has no column priority"),
        ("release", "release (CET)", "not in UTC"),
        ("007", "Été", 'line 3: task_id "Été" is already used in line 2'),
        ("007", "", "line 3: task_id is empty"),
        ("12.125", "0", "line 3: volume_gbit .* above 0"),
        ("12.125", "12,5", "line 3: has 7 cells under 6"),
        ("12.125", "NaN", "line 3: .* not a number"),
        (",3,", ",-3,", "line 3: priority"),
        ("2026-05-02", "2026-04-30", "line 3: deadline .* not after the release"),
        ("2026-05-02T", "02/05/2026 ", "line 3: deadline .* ambiguous"),
        ("270288", "ALPHA 2", 'line 3: imager "ALPHA 2" is unknown. Did you mean "ALPHA 1"'),
        ("270288", "deb", "line 3: .* names 2 satellites"),
        ("270288", "R01-01", "line 3: .* is a relay"),
        ("Été", '"Été', "line 2: a quote is opened and not closed"),
        (CSV[CSV.index("Été") :], "", "no tasks"),
    ],
)
def test_errors_name_the_row(tmp_path, old, new, message):
    with pytest.raises(InputError, match=f"input.txt.*{message}"):
        read_tasks(save(tmp_path, CSV.replace(old, new)), SATELLITES)


@pytest.mark.parametrize("column", TASKS)
def test_a_null_in_parquet_names_its_row(tmp_path, column):
    table = TASKS.convert_dtypes()
    table.loc[1, column] = None
    with pytest.raises(InputError, match=f"row 2: {column} is empty"):
        read_tasks(save(tmp_path, table.to_parquet()))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (FORMS["Parquet"].replace(b"task_id", b"t\xffsk_id"), "not a readable Parquet"),
        (TASKS.assign(imager=[[1], [2]]).to_parquet(), "imager holds no readable values"),
        (
            TASKS.assign(release=pd.Timestamp("1066-10-14")).to_parquet(),
            "row 1: release is outside",
        ),
    ],
    ids=range(3),
)
def test_odd_parquet(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read_tasks(save(tmp_path, content))


def test_a_workbook_that_expands_without_end(tmp_path):
    with zipfile.ZipFile(tmp_path / "big.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", b" " * 10_000_000)
    with pytest.raises(InputError, match="expands beyond"):
        read_tasks(tmp_path / "big.xlsx")


def test_tasks_outside_the_horizon_are_reported():
    start, end = (datetime(2026, 4, day, 13, tzinfo=UTC) for day in (27, 28))
    with collect_warnings() as warnings:
        warn_outside_horizon(TASKS, start, end)
    assert [(w.split(" the horizon")[0], w.split(": ")[-1]) for w in warnings] == [
        ("1 task outside", "007"),
        ("1 task partly outside", "Été"),
    ]


@pytest.mark.parametrize("form", ["plain", "European", "xlsx", "Parquet"])
def test_damage_gives_sound_tasks_or_a_message(tmp_path, form):
    @settings(max_examples=60)
    @given(mangled(FORMS[form]))
    def check(content):
        with suppress(InputError):
            tasks = read_tasks(save(tmp_path, content), SATELLITES)
            assert tasks[list(TASKS)].notna().all(axis=None)
            assert (tasks["deadline"] > tasks["release"]).all()

    check()
