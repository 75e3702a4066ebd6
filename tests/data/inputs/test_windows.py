from contextlib import suppress
from functools import partial

import pandas as pd
import pytest
from hypothesis import given, settings

from lightpass.data import InputError, Scenario
from lightpass.data.inputs import import_windows
from lightpass.data.messages import collect_warnings
from lightpass.data.reading import table_files
from lightpass.data.tables.parquet import conform, read_batches, table_metadata, table_writer
from support.readers import mangled, save

WINDOWS = pd.DataFrame(
    {
        "window_id": [0, 1],
        "imager": ["=A", "70001"],
        "relay": ["R1", "R2"],
        "start": pd.to_datetime(["2029-06-01T15:46:07.651Z", "2029-06-02T01:00:00.000Z"]),
        "end": pd.to_datetime(["2029-06-01T15:50:07.651Z", "2029-06-02T01:20:00.500Z"]),
        "rate_gbps": [2.5, 2.5],
    }
)
CSV = WINDOWS.to_csv(index=False).replace("=A", "'=A")
STK_HEADER = '"From","To","Access","Start Time (UTCG)","Stop Time (UTCG)","Duration (sec)"\n'
STK = f"""\
{STK_HEADER}=A,R1,1,1 Jun 2029 15:46:07.651,1 Jun 2029 15:50:07.651,240.000

Statistics
"Min Duration",,,1,1 Jun 2029 15:46:07.651,1 Jun 2029 15:50:07.651,240.000

70001-To-R1
No Access Found
{STK_HEADER}70001,R2,1,2 Jun 2029 01:00:00.000,2 Jun 2029 01:20:00.500,1200.500

Global Statistics
"Mean Duration",,,,,720.250
"Total Duration",,,,,1440.500
"""


def imported(folder, content):
    scenario = Scenario(link={"rate_gbps": 2.5})
    import_windows(save(folder, content), scenario, folder / "out.parquet")
    return pd.read_parquet(folder / "out.parquet")


@pytest.mark.parametrize(
    "content",
    [
        CSV,
        STK,
        CSV.replace("rate_gbps", "Data Rate (Mbps)").replace("2.5", "2500"),
        CSV.replace("rate_gbps", "Rate (GB/s)").replace("2.5", "0.3125"),
        CSV.replace(",", ";").replace(".", ","),
        WINDOWS.drop(columns=["window_id", "rate_gbps"]).to_parquet(),
    ],
    ids=["plain", "STK", "Mbps", "GB/s", "semicolons", "bare Parquet"],
)
def test_every_form_gives_the_same_windows(tmp_path, content):
    pd.testing.assert_frame_equal(imported(tmp_path, content), WINDOWS)


def test_default_rates_and_lost_seconds_are_reported(tmp_path):
    with collect_warnings() as warnings:
        imported(tmp_path, STK.replace("15:46:07.651", "15:46"))
    assert "line 2" in warnings[0] and "disagrees" in warnings[0]
    assert "no rate for 2 of 2 windows" in warnings[1]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CSV.replace("\n1,", "\n0,"), "line 3: window_id 0 is already used in line 2"),
        (CSV.replace("\n1,", "\n1.5,"), "line 3: window_id .* not a whole number"),
        (CSV.replace("01:20", "00:20"), "line 3: end .* before the start"),
        (CSV.replace(",2.5", ",-1"), "line 2: rate_gbps .* negative"),
        (CSV.replace("rate_gbps", "rate"), "must name a unit"),
        (CSV.replace("R2", "70001"), "line 3: relay .* also the imager"),
        (STK.replace('"From","To",', "A,B,"), "has no column imager, relay"),
        (STK.replace("UTCG", "LCLG"), "not in UTC"),
        (STK_HEADER, "no windows"),
        (WINDOWS.assign(range_min_km="near").to_parquet(), "wrong type"),
    ],
    ids=range(10),
)
def test_errors_leave_no_file(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        imported(tmp_path, content)
    assert [path.name for path in tmp_path.iterdir()] == ["input.txt"]


def test_our_own_table_streams_through_whole(tmp_path, monkeypatch):
    monkeypatch.setattr(table_files, "read_batches", partial(read_batches, rows=1))
    ours = conform(WINDOWS.assign(quality=[0.25, 0.5], opened_by="range"), "windows")
    with table_writer(tmp_path / "windows.parquet", "windows", ours.schema, {"by": "us"}) as append:
        append(ours)
    roles = {"=A": "imager", "70001": "imager", "R1": "relay", "R2": "relay"}
    beside = pd.DataFrame({"id": list(roles), "name": list("abcd"), "role": list(roles.values())})
    beside.to_parquet(tmp_path / "satellites.parquet")

    satellites = import_windows(tmp_path / "windows.parquet", Scenario(), tmp_path / "out.parquet")

    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "out.parquet"), ours.to_pandas())
    assert table_metadata(tmp_path / "out.parquet")["by"] == "us"
    assert satellites.equals(beside)
    with pytest.raises(InputError, match="row 2: window_id 7 is already used in row 1"):
        imported(tmp_path, WINDOWS.assign(window_id=7).to_parquet())


def test_another_runs_satellites_are_not_used(tmp_path):
    other = pd.DataFrame({"id": ["70001"], "name": ["X"], "role": ["imager"]})
    other.to_parquet(tmp_path / "satellites.parquet")
    satellites = import_windows(save(tmp_path, CSV), Scenario(), tmp_path / "out.parquet")
    assert satellites["name"].tolist() == ["70001", "=A", "R1", "R2"]


@settings(max_examples=100)
@given(mangled(CSV) | mangled(STK))
def test_damage_gives_sound_windows_or_a_message(tmp_path, content):
    with suppress(InputError):
        windows = imported(tmp_path, content)
        assert windows.notna().all(axis=None) and (windows["end"] >= windows["start"]).all()
