import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lightpass.data import InputError
from lightpass.data.messages import collect_warnings
from lightpass.outputs import export
from support.made_runs import IMAGERS, at, make_run


def exported(run, folder, **options):
    export(run, "parquet", folder / "out.parquet", **options)
    return pd.read_parquet(folder / "out.parquet")


@settings(max_examples=25)
@given(
    table=st.sampled_from(["windows", "schedule"]),
    imagers=st.lists(st.sampled_from(IMAGERS), max_size=2),
    relays=st.lists(st.sampled_from(["R01-01", "R02-01", "R03-02"]), max_size=2),
    start_s=st.integers(-100, 3000),
    length_s=st.integers(1, 8000),
    quality=st.none() | st.floats(0, 1),
)
def test_filters_keep_what_a_loop_keeps(
    run, tmp_path, table, imagers, relays, start_s, length_s, quality
):
    start, end = at(start_s), at(start_s + length_s)
    expected = [
        window.window_id
        for window in run.table("windows").itertuples()
        if window.imager in (imagers or [window.imager])
        and window.relay in (relays or [window.relay])
        and max(window.start, start) < min(window.end, end)
        and window.quality >= (quality or 0)
    ]
    filters = {"imagers": imagers, "relays": relays, "start": start, "end": end}
    found = exported(run, tmp_path, table=table, min_quality=quality, **filters)
    assert found["window_id"].tolist() == expected
    assert set(found.columns) >= set(run.table(table).columns)
    assert ("quality" in found) == (table == "windows")


@pytest.mark.parametrize(
    ("wanted", "ids"),
    [([25544], ["25544"]), ("iss [+]", ["25544"]), ("DOVE*", ["7", "8"]), (["7", "7"], ["7"])],
)
def test_satellites_are_chosen_by_number_name_or_pattern(tmp_path, wanted, ids):
    def edit(tables):
        names = {"25544": "ISS [+]", "7": "Dove 1", "8": "Dove 2"}
        tables["satellites"]["name"] = tables["satellites"]["name"].replace(names)

    run = make_run(tmp_path / "run", imagers=["25544", "7", "8"], edit=edit)
    assert exported(run, tmp_path, imagers=wanted)["imager"].unique().tolist() == ids


def test_a_time_with_no_zone_is_utc(run, tmp_path):
    assert len(exported(run, tmp_path, end="2025-03-09 23:05")) == 3
    assert len(exported(run, tmp_path, end="2025-03-10T01:05:00+02:00")) == 3


def test_an_empty_result_is_written_with_a_warning(run, tmp_path):
    with collect_warnings() as warnings:
        assert exported(run, tmp_path, min_quality=1).empty
    assert "passes the filters" in warnings[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"imagers": "EO-33"}, "no imager matches 'EO-33'; did you mean 'EO-3'"),
        ({"relays": "EO-1"}, "no relay matches"),
        ({"start": "soon"}, "start: "),
        ({"start": "2025-03-10", "end": "2025-03-09"}, "end must be after"),
        ({"min_quality": 50}, "must be 0 to 1"),
        ({"min_quality": float("nan")}, "must be 0 to 1"),
        ({"table": "tasks", "relays": "R01-01"}, "cannot be filtered by relay"),
        ({"table": "../windows"}, "choose from windows, "),
        ({"step_s": 0}, "the step must be"),
    ],
)
def test_bad_options_are_refused_and_leave_nothing(run, tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        exported(run, tmp_path, **options)
    assert list(tmp_path.iterdir()) == []


def test_windows_from_another_tool_have_no_quality_to_filter_by(tmp_path):
    run = make_run(tmp_path / "run", "schedule")
    assert len(exported(run, tmp_path, relays="R01-*")) == 12
    with pytest.raises(InputError, match="cannot be filtered by quality"):
        exported(run, tmp_path, table="schedule", min_quality=0.5)
