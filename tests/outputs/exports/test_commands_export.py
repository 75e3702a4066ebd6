import numpy as np
import pandas as pd
import pytest
from skyfield.api import EarthSatellite, load, wgs84

from lightpass.data import InputError
from lightpass.data.messages import collect_warnings
from lightpass.orbits.propagation.propagator import satrecs
from lightpass.outputs import export
from support.made_operator_runs import SVALBARD
from support.made_runs import START, make_run, with_no_links


def read(path):
    return pd.read_csv(path, parse_dates=["time", "until"])


@pytest.fixture(scope="module")
def folder(operator_run, tmp_path_factory):
    out = tmp_path_factory.mktemp("commands") / "lists"
    export(operator_run, "commands", out, step_s=50)
    return out


def test_a_link_is_acquired_tracked_filled_and_released(folder):
    link = read(folder / "EO-1.csv").query("link_id == 0")
    seconds = (link["time"] - link["time"].iloc[0]).dt.total_seconds()
    assert list(zip(seconds, link["command"], strict=True)) == [
        *[(0, "acquire"), (40, "rate"), (40, "send"), (50, "track"), (60, "send")],
        *[(90, "rate"), (100, "track"), (100, "send"), (140, "release")],
    ]
    assert link["time"].iloc[0] == START + pd.Timedelta(microseconds=123456)
    assert link["until"].iloc[0] == link["time"].iloc[-1]
    assert link["rate_gbps"].dropna().tolist() == [0.8, 0.4]
    assert link["task_id"].dropna().tolist() == ["F0", "F1", "F2"]
    assert set(link["partner"]) == {"R01-01"}


def test_both_ends_get_the_same_files_at_the_same_times(operator_run, folder):
    lists = [read(path) for path in folder.iterdir()]
    assert all(own["time"].is_monotonic_increasing for own in lists)
    commands, slices = pd.concat(lists), operator_run.table("schedule")
    for command, ends in ("send", ["imager", "relay"]), ("receive", ["relay", "imager"]):
        own = commands.loc[commands["command"] == command]
        found = own[["satellite", "partner", "task_id", "time", "until", "volume_gbit"]]
        planned = slices[[*ends, "task_id", "data_start", "end", "volume_gbit"]]
        assert sorted(found.to_numpy().tolist()) == sorted(planned.to_numpy().tolist())


def test_a_station_points_as_skyfield_says(operator_run, folder):
    track = read(folder / "Svalbard.csv").query("partner == 'EO-2'").dropna(subset="range_km")
    timescale = load.timescale()
    [record] = satrecs(operator_run.table("satellites").query("id == 'EO-2'"))
    site = wgs84.latlon(SVALBARD["latitude_deg"], SVALBARD["longitude_deg"], SVALBARD["altitude_m"])
    times = timescale.from_datetimes(track["time"].tolist())
    sight = (EarthSatellite.from_satrec(record, timescale) - site).at(times)
    elevation, azimuth, distance, _, _, receding = sight.frame_latlon_and_rates(site)
    assert track["azimuth_deg"].to_numpy() == pytest.approx(azimuth.degrees, abs=0.01)
    assert track["elevation_deg"].to_numpy() == pytest.approx(elevation.degrees, abs=0.01)
    assert track["range_km"].to_numpy() == pytest.approx(distance.km, abs=0.1)
    shift_ghz = -receding.m_per_s / 1550e-9 / 1e9
    assert np.abs(shift_ghz).max() > 0.5
    assert track["doppler_ghz"].to_numpy() == pytest.approx(shift_ghz, abs=0.001)


def test_only_the_named_get_a_list_and_one_file_can_hold_several(operator_run, tmp_path):
    exported = export(operator_run, "commands", tmp_path / "a.csv", imagers=["EO-1", "EO-3"])
    assert exported.contents.endswith("in 2 lists")
    commands = read(tmp_path / "a.csv")
    assert commands["satellite"].unique().tolist() == ["EO-1", "EO-3"]
    assert commands.query("command == 'track'")["time"].diff().min() < pd.Timedelta(seconds=11)


def test_no_list_outlives_its_plan(tmp_path):
    out = tmp_path / "lists"
    export(make_run(tmp_path / "old", windows_each=2), "commands", out)
    assert len(read(out / "R01-01.csv")) > 0
    export(make_run(tmp_path / "new", windows_each=2, edit=with_no_links), "commands", out)
    assert [len(read(path)) for path in out.iterdir()] == [0] * 6


def test_a_plan_with_no_orbits_has_times_and_files_but_no_pointing(tmp_path):
    run = make_run(tmp_path, "schedule", imagers=["=1+1"], windows_each=1)
    with collect_warnings() as warnings:
        export(run, "commands", tmp_path / "a.csv", imagers="=1+1")
    commands = read(tmp_path / "a.csv")
    assert commands["command"].tolist() == ["acquire", "rate", "send", "release"]
    assert set(commands["satellite"]) == {"'=1+1"}
    assert commands["azimuth_deg"].isna().all()
    assert "no pointing" in warnings[0]


def test_a_file_is_not_taken_for_a_folder(run, tmp_path):
    (tmp_path / "notes").touch()
    with pytest.raises(InputError, match="name a folder, or a file that ends in"):
        export(run, "commands", tmp_path / "notes")
