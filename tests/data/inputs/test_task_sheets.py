"""Task sheets as planners type them."""

import openpyxl
import pandas as pd
import pytest

from lightpass.data import InputError, load_scenario
from lightpass.data.inputs import own_columns, read_tasks
from lightpass.data.messages import collect_warnings
from lightpass.data.tables.parquet import write_table
from lightpass.data.units import VolumeUnit
from support.readers import save

SHEET = """\
Request,Spacecraft,Prio,Size,Available from,Needed by,Customer,Status,Whole?,Canceled
A-1,EO-1,9,40 GB,46139.5,46139.5416667,ACME,new,yes,
A-2,EO-1,2,500MB,2026-04-27 12:00,46140,,=1+1,,no
A-3,EO-9,2,1.5 Tbit,46139.5,46140,007,,FALSE,x
"""
FLEET = pd.DataFrame({"id": ["EO-1"], "name": ["EO-1"], "role": ["imager"]})


def read(folder, text, **keywords):
    with collect_warnings() as warnings:
        return read_tasks(save(folder, text), FLEET, **keywords), warnings


def test_headers_serials_and_units_in_cells(tmp_path):
    tasks, _ = read(tmp_path, SHEET, rolling=True)
    assert tasks["volume_gbit"].tolist() == [320, 4, 1500]
    assert tasks["volume_unit"].tolist() == ["GB", "MB", "Tbit"]
    assert set(tasks["release"]) == {pd.Timestamp("2026-04-27T12:00Z")}
    assert tasks["deadline"][:2].tolist() == [
        pd.Timestamp("2026-04-27T13:00Z"),
        pd.Timestamp("2026-04-28T00:00Z"),
    ]
    assert tasks["whole"].tolist() == [True, pd.NA, False]
    assert tasks["cancelled"].tolist() == [False, False, True]


def test_cancelled_tasks_are_counted_and_left_out(tmp_path):
    tasks, warnings = read(tmp_path, SHEET)
    assert tasks["task_id"].tolist() == ["A-1", "A-2"] and "cancelled" not in tasks
    assert "left out 1 cancelled task" in warnings[0]


def test_own_columns_stay_text_and_clear_of_ours(tmp_path):
    tasks, _ = read(tmp_path, SHEET.replace("Status", "status"), rolling=True)
    assert own_columns(tasks) == ["Customer", "status_own"]
    assert tasks["Customer"].fillna("").tolist() == ["ACME", "", "007"]
    assert tasks["status_own"][1] == "=1+1"


def test_our_own_table_reads_back_the_same(tmp_path):
    tasks, _ = read(tmp_path, SHEET)
    write_table(tasks, tmp_path / "tasks.parquet")
    pd.testing.assert_frame_equal(read_tasks(tmp_path / "tasks.parquet", FLEET), tasks)


@pytest.mark.parametrize(
    ("header", "cells", "gbit"),
    [
        ("Volume (GB)", "2 Gbit", 2),
        ("Volume,Unit", "2,TB", 16_000),
        ("Volume (GB),Unit", "2,Sales", 16),
        ("Volume (GB),volume_unit", "2,MB", 16),
        ("Volume", '"1,5 GiB"', 12 * 1.024**3),
    ],
)
def test_where_the_unit_may_stand(tmp_path, header, cells, gbit):
    text = f"task,imager,priority,{header},release,due\nt,EO-1,1,{cells},46139,46140\n"
    assert read(tmp_path, text)[0]["volume_gbit"][0] == pytest.approx(gbit)


@pytest.mark.parametrize("volume", ["Nutzlast (GB)", "nutzlast"])
def test_a_setting_names_other_headers(tmp_path, volume):
    text = "task,Vogel,Satellite,priority,Nutzlast (GB),release,due\nt,EO-1,x,1,2,46139,46140\n"
    with pytest.raises(InputError, match=r"has no column volume.*tasks\.columns"):
        read(tmp_path, text)
    named = {"tasks.columns.imager": "vogel", "tasks.columns.volume": volume}
    tasks, _ = read(tmp_path, text, settings=load_scenario(None, named).tasks)
    assert tasks.loc[0, ["imager", "volume_gbit", "Satellite"]].tolist() == ["EO-1", 16, "x"]
    misspelt = load_scenario(None, named | {"tasks.columns.cancelled": "Storno"}).tasks
    with pytest.raises(InputError, match='has no column "Storno"'):
        read(tmp_path, text, settings=misspelt)


@pytest.mark.parametrize("label", ["Total", "Grand total:", None])
def test_a_totals_row_is_named(tmp_path, label):
    book = openpyxl.Workbook()
    book.active.append(["Task", "Satellite", "Priority", "Volume (GB)", "Release", "Deadline"])
    for task, volume in ("Total recall", 10), ("b", 20.5):
        book.active.append([task, "EO-1", 1, volume, 46139.5, 46140])
    book.active.append([label, None, None, 30.5])
    book.save(tmp_path / "tasks.xlsx")
    tasks, warnings = read(tmp_path, (tmp_path / "tasks.xlsx").read_bytes())
    assert tasks["task_id"].tolist() == ["Total recall", "b"]
    assert "row 4: is a totals row" in warnings[0]


def test_all_bad_rows_are_listed_at_once(tmp_path):
    rows = [
        "a,EO-1,high,40,46139,46140",
        "good,EO-1,1,40 GB,46139,46140",
        "c,EO-2,1,4 gb,46139,46138",
        "good,EO-1,1,1 GB,46139,46140",
        "e,EO-1,1,1,5 GB,46139,46140",
        *(f"t{number},EO-1,1,1 GB,soon,46140" for number in range(30)),
    ]
    with pytest.raises(InputError) as caught:
        read(tmp_path, "\n".join(["task,imager,priority,volume,release,due", *rows]))
    title, *listed, last = str(caught.value).split("\n  ")
    assert title.endswith("has 34 bad rows:") and len(listed) == 20 and last == "and 14 more"
    assert listed[0].startswith('line 2: priority "high" is not a number; volume "40" must name')
    assert all(part in listed[1] for part in ("line 4", "bits or bytes", "not after", "unknown"))
    assert listed[2] == 'line 5: task "good" is already used in line 3'
    assert listed[3].startswith("line 6: has 7 cells") and "release" not in listed[3]


def test_the_unit_for_the_report_is_the_commonest(tmp_path):
    tasks, _ = read(tmp_path, SHEET.replace("1.5 Tbit", "1 GB"), rolling=True)
    assert VolumeUnit.of_tasks(tasks) == VolumeUnit("GB", 8)


def test_a_rolling_run_may_have_no_tasks(tmp_path):
    tasks, _ = read(tmp_path, SHEET.partition("\n")[0], rolling=True)
    assert tasks.empty and tasks["deadline"].dtype == "datetime64[us, UTC]"
