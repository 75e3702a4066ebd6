"""GMAT's other reports, and the warnings for what a reader of tables leaves out."""

import openpyxl
import pandas as pd
import pytest

from lightpass.data import Scenario
from lightpass.data.inputs import import_windows, read_tasks
from lightpass.data.inputs.flown import read_flown
from lightpass.data.messages import collect_warnings
from support.readers import save

PASSES = [("Hill", "12:16:40.250", "12:23:40.500"), ("Coast", "13:56:40.125", "14:02:13.750")]
TRACKS = """Target: Eye1

Pass Number     Observer     Time (UTCGregorian)          Azimuth (deg)
-----------     --------     ------------------------     -------------
          1         Hill     27 Apr 2026 12:16:40.250            30.000
          1         Hill     27 Apr 2026 12:20:00.000            90.000
          1         Hill     27 Apr 2026 12:23:40.500           135.062

          1        Coast     27 Apr 2026 13:56:40.125            30.000
          1        Coast     27 Apr 2026 14:02:13.750           113.406
"""
JULIAN = """Target: Eye1

Observer     Start Time (UTC-MJD)     Stop Time (UTC-MJD)     Duration (s)
--------     --------------------     -------------------     ------------
    Hill           31158.01157697          31158.01644097       420.250000
   Coast           31158.08101997          31158.08488137       333.625000
"""
USUAL_MJD = JULIAN.replace("31158.0", "61157.5")
TIMES = "2026-04-27T12:00:00Z,2026-04-27T12:10:00Z"
TASKS = "task_id,imager,priority,volume_gbit,release,deadline\n"


def imported(folder, *contents, imagers=("Eye1",)):
    files = [save(folder, content, f"{n}.txt") for n, content in enumerate(contents)]
    with collect_warnings() as warnings:
        satellites = import_windows(files, Scenario(), folder / "out.parquet", imagers)
    return pd.read_parquet(folder / "out.parquet"), satellites, "\n".join(warnings)


@pytest.mark.parametrize("text", [TRACKS, JULIAN, USUAL_MJD], ids=["tracks", "GMAT's MJD", "MJD"])
def test_gmat_reports(tmp_path, text):
    windows, _, _ = imported(tmp_path, text)
    assert windows["imager"].tolist() == ["Eye1"] * 2
    for window, (relay, *clocks) in zip(windows.itertuples(), PASSES, strict=True):
        edges = [pd.Timestamp(f"2026-04-27T{clock}Z") for clock in clocks]
        assert [window.relay, window.start, window.end] == [relay, *edges]


def test_a_report_with_no_contacts(tmp_path):
    empty = "Target: Eye2\n\nNo contacts detected\n"
    windows, satellites, warnings = imported(tmp_path, JULIAN, empty, imagers=["Eye1", "Eye2"])
    assert len(windows) == 2 and "1.txt: has no windows" in warnings
    assert satellites.loc[satellites["role"] == "imager", "id"].tolist() == ["Eye1", "Eye2"]


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (f"imager,relay,start,end,Gbps\nA,R,{TIMES},2", 'the column "Gbps" is not read'),
        (f"imager,relay,station,start,end\nA,R,S,{TIMES}", 'the column "station" is not read'),
        (f"imager,relay,start,end\nA,R,{TIMES}\n#A,R,{TIMES}", "line 3: starts with #"),
        (f"A,R,{TIMES}\nimager,relay,start,end\nA,R,{TIMES}", "line 1: stands above the header"),
        (JULIAN.replace("   Coast", "#  Coast"), "line 6: has two times, but starts with #"),
    ],
    ids=range(5),
)
def test_windows(tmp_path, text, warning):
    windows, _, warnings = imported(tmp_path, text)
    assert len(windows) == 1 and warning in warnings


def test_a_column_of_parquet_windows(tmp_path):
    start, end = map(pd.Timestamp, TIMES.split(","))
    table = pd.DataFrame([{"imager": "A", "relay": "R", "start": start, "end": end, "own": [1]}])
    assert 'the column "own" is not read' in imported(tmp_path, table.to_parquet())[2]


def test_a_task_that_starts_with_a_hash_is_kept(tmp_path):
    with collect_warnings() as warnings:
        tasks = read_tasks(save(tmp_path, f"{TASKS}7,A,1,1,{TIMES}\n#8,A,1,1,{TIMES}"))
    assert tasks["task_id"].tolist() == ["7", "#8"] and "line 3: starts with #" in warnings[0]


def test_cells_of_a_workbook_that_cannot_be_read(tmp_path):
    book = openpyxl.Workbook()
    for row in TASKS.strip().split(","), ["t", "A", 1, 1, *TIMES.split(","), "note"], ["=A2"]:
        book.active.append(row)
    book.save(tmp_path / "tasks.xlsx")
    with collect_warnings() as warnings:
        assert len(read_tasks(tmp_path / "tasks.xlsx")) == 1
    assert "formulas in A3 have no saved result" in warnings[0]
    assert "to the right of the table are not read, in row 2" in warnings[1]


def test_flown_links(tmp_path):
    text = "imager,start,delivered_gbit,lost\nA,2026-04-27T12:00Z,5,2\nA,2026-04-27T13:00Z,,"
    satellites = pd.DataFrame([{"id": "A", "name": "A", "role": "imager"}])
    with collect_warnings() as warnings:
        assert len(read_flown(save(tmp_path, text), satellites)) == 1
    assert '"lost" is not read' in warnings[0] and "line 3: has no volume" in warnings[1]
