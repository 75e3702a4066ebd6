"""Passes over stations, against skyfield and STK."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings

from lightpass.data import InputError, load_scenario
from lightpass.orbits import load_satellites
from lightpass.visibility import find_windows, sample_windows, write_windows
from support import SHARED, needs_shared
from support.geometry import offsets_s
from support.ground import SkyfieldView, site
from support.orbits_and_terminals import orbits, real
from support.scenarios import orbit, pair_scenario

IMAGER, RELAY = orbit("imager", 550, 97.6), orbit("relay", 1200, 60)
SVALBARD = site("Svalbard", 78.23, 15.39, altitude_m=500)


def over(place, imager=IMAGER, link=None, hours=6, **group):
    stations = [{"sites": [place], **group}]
    return pair_scenario(imager, RELAY, link, hours=hours, relays=[], stations=stations)


def found_and_view(scenario, name):
    satellites = load_satellites(scenario)
    view = SkyfieldView(satellites, satellites["id"][0], name, scenario.start)
    return find_windows(satellites, scenario), view


def assert_same_passes(found_s, expected_s, tolerance_s):
    found_s, expected_s = (spans[np.diff(spans)[:, 0] > 10] for spans in (found_s, expected_s))
    np.testing.assert_allclose(found_s, expected_s, atol=tolerance_s, rtol=0)


@settings(max_examples=15)
@given(orbits("imager"), real(-90, 90), real(-180, 360), real(-400, 5000), real(0, 30))
def test_any_orbit_over_any_site(imager, latitude_deg, longitude_deg, altitude_m, mask_deg):
    place = site("S", latitude_deg, longitude_deg, altitude_m=altitude_m)
    scenario = over(place, imager, min_elevation_deg=mask_deg)
    windows, view = found_and_view(scenario, "S")
    assert_same_passes(offsets_s(windows, scenario.start), view.passes(mask_deg, 6), 0.01)


@pytest.mark.parametrize("latitude_deg", [90, -90, 0])
def test_the_poles_and_the_equator(latitude_deg):
    scenario = over(site("S", latitude_deg, 160), min_elevation_deg=0)
    windows, view = found_and_view(scenario, "S")
    assert len(windows) > 0
    assert_same_passes(offsets_s(windows, scenario.start), view.passes(0, 6), 0.01)


def test_a_pass_of_under_a_second_is_found():
    windows, view = found_and_view(scenario := over(SVALBARD), "Svalbard")
    times_s = np.arange(*offsets_s(windows, scenario.start)[0], 0.05)
    elevation_deg = view.look(times_s)[0]
    peak = elevation_deg.argmax()
    grazed = over(SVALBARD, min_elevation_deg=elevation_deg[peak - 8])
    start_s, end_s = offsets_s(found_and_view(grazed, "Svalbard")[0], scenario.start)[0]
    assert start_s < times_s[peak] < end_s < start_s + 1


def test_the_lasers_limits_do_not_apply():
    plain = found_and_view(over(SVALBARD), "Svalbard")[0]
    limits = {"max_range_km": 100, "grazing_altitude_km": 900, "max_range_rate_km_s": 0.1}
    narrow = {"half_angle_deg": 1, "elevation_deg": -90}
    stations = [{"sites": [SVALBARD]}]
    scenario = pair_scenario(IMAGER, RELAY, limits, narrow, hours=6, stations=stations)
    limited = found_and_view(scenario, "Svalbard")[0]
    pd.testing.assert_frame_equal(limited[["start", "end"]], plain[["start", "end"]])
    assert set(plain.closed_by) == {"elevation_mask"}


def test_stations_beside_relays_carry_their_own_settings():
    own = site("Troll", -72, 2.5, rate_gbps=3, terminals=4, min_elevation_deg=20)
    stations = [{"sites": [SVALBARD, own], "rate_gbps": 1.2, "acquisition_s": 8}]
    imagers = [{"orbits": [IMAGER], "storage_gbit": 500}]
    scenario = pair_scenario(IMAGER, RELAY, hours=12, stations=stations, imagers=imagers)
    windows, view = found_and_view(scenario, "Troll")
    columns = ["rate_gbps", "terminals", "acquisition_s", "storage_gbit"]
    by_receiver = windows.set_index("relay")[columns]
    assert by_receiver.loc["Svalbard"].drop_duplicates().values.tolist() == [[1.2, 1, 8, 500]]
    assert by_receiver.loc[["Troll"]].drop_duplicates().values.tolist() == [[3, 4, 8, 500]]
    assert by_receiver.loc["relay", ["terminals", "acquisition_s"]].isna().all(axis=None)
    troll_s = offsets_s(windows[windows.relay == "Troll"], scenario.start)
    assert_same_passes(troll_s, view.passes(20, 12), 0.01)

    for receivers, names in ("relays", {"relay"}), ("stations", {"Svalbard", "Troll"}):
        chosen = scenario.model_copy(update={"receivers": receivers})
        expected = windows.start[windows.relay.isin(names)]
        assert found_and_view(chosen, "Troll")[0].start.tolist() == expected.tolist()


def test_samples_point_the_stations_antenna():
    scenario = over(SVALBARD)
    windows, view = found_and_view(scenario, "Svalbard")
    samples = sample_windows(load_satellites(scenario), windows.head(2), step_s=60)
    expected = view.look((samples.time - scenario.start).dt.total_seconds().to_numpy())
    columns = ["relay_elevation_deg", "relay_azimuth_deg", "range_km"]
    np.testing.assert_allclose(samples[columns].T, expected, atol=1e-3)


def test_a_station_that_sees_nothing_says_why(tmp_path):
    scenario = over(SVALBARD, orbit("imager", 500, 10))
    with pytest.raises(InputError, match="no windows: no imager rises above the elevation mask"):
        write_windows(load_satellites(scenario), scenario, tmp_path / "windows.parquet")


@needs_shared
def test_against_stk():
    station = {"sites": [site("S", 78.230306, 15.396518)], "min_elevation_deg": 0}
    groups = {"imagers": [{"file": SHARED / "ground/polar.tle"}], "stations": [station]}
    scenario = load_scenario(overrides={"start": "2020-01-01T00:00:00Z"} | groups)
    stk = pd.read_csv(SHARED / "ground/svalbard_stk.csv", parse_dates=["start", "end"])
    found_s = offsets_s(found_and_view(scenario, "S")[0], scenario.start)
    np.testing.assert_allclose(found_s, offsets_s(stk, scenario.start), atol=0.02, rtol=0)


@needs_shared
def test_two_real_networks_against_skyfield():
    stations = [{"file": SHARED / "ground" / name} for name in ("aws.json", "leaf.json")]
    imagers = [{"file": SHARED / "elements/fleets/planet.tle", "match": "SKYSAT-C1"}]
    overrides = {"start": "2026-04-27T12:00:00Z", "imagers": imagers, "stations": stations}
    scenario = load_scenario(overrides=overrides)
    satellites = load_satellites(scenario)
    windows = find_windows(satellites, scenario)
    assert windows.relay.nunique() == 30
    for name, passes in windows.groupby("relay"):
        view = SkyfieldView(satellites, satellites["id"][0], name, scenario.start)
        assert_same_passes(offsets_s(passes, scenario.start), view.passes(5, 24, 10), 0.01)
