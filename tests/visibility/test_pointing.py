"""The columns by which a terminal's rules reach the scheduler."""

import numpy as np
import pandas as pd
import pytest

from lightpass.data import load_scenario
from lightpass.orbits import load_satellites
from lightpass.visibility import find_windows, sample_windows, write_windows
from lightpass.visibility.pointing import pointing_km

TERMINAL_COLUMNS = {"laser", "slew_deg_s", "duty_on_s", "duty_period_s", "turnaround_s"}


def orbit(name, raan_deg):
    return [{"name": name, "altitude_km": 500, "inclination_deg": 97, "raan_deg": raan_deg}]


def site(name, latitude_deg, **settings):
    return {"name": name, "latitude_deg": latitude_deg, "longitude_deg": 15, **settings}


def scenario(**overrides):
    walker = {"planes": 2, "per_plane": 3, "altitude_km": 900, "inclination_deg": 80}
    settings = {
        "start": "2026-04-27T12:00:00Z",
        "hours": 5,
        "imagers": [{"orbits": orbit("A", 0)}, {"orbits": orbit("B", 40)}],
        "relays": [{"walker": walker}],
        "stations": [{"sites": [site("Radio", 80), site("Scope", -80, optical=True)]}],
    }
    return load_scenario(None, settings | overrides)


RULES = {
    "imagers.0.terminal.slew_deg_s": 2,
    "hardware.laser_duty": {"on_s": 900, "period_s": 5700},
    "imagers.1.laser_duty": {"on_s": 60, "period_s": 600},
    "relays.0.turnaround_s": 15,
    "stations.0.sites.0.turnaround_s": 90,
}


@pytest.fixture(scope="module")
def found():
    satellites = load_satellites(ruled := scenario(**RULES))
    return satellites, find_windows(satellites, ruled)


def test_each_window_carries_the_rules_of_its_two_ends(found):
    _, windows = found
    of_a, relay = windows["imager"] == "A", windows["relay"]
    assert {"Radio", "Scope"} < set(relay[of_a])
    assert windows["laser"].equals(relay != "Radio")
    assert windows["slew_deg_s"].fillna(0).tolist() == (2 * of_a).tolist()
    assert windows["duty_on_s"].tolist() == np.where(of_a, 900, 60).tolist()
    assert windows["duty_period_s"].tolist() == np.where(of_a, 5700, 600).tolist()
    assert windows["turnaround_s"].equals(relay.map({"Radio": 90, "Scope": 0}).fillna(15))
    assert windows["pointing_km"].notna().equals(of_a & windows["laser"])


@pytest.mark.parametrize(
    ("key", "columns"),
    [
        ("imagers.0.terminal.slew_deg_s", {"laser", "slew_deg_s", "pointing_km"}),
        ("imagers.1.laser_duty", {"laser", "duty_on_s", "duty_period_s"}),
        ("stations.0.sites.0.turnaround_s", {"turnaround_s"}),
    ],
)
def test_a_rule_adds_only_its_own_columns(key, columns):
    plain, ruled = (
        find_windows(load_satellites(each), each)
        for each in (scenario(), scenario(**{key: RULES[key]}))
    )
    pd.testing.assert_frame_equal(ruled.drop(columns=list(columns)), plain)


def test_pointing_agrees_with_the_orbits_and_with_the_sampled_angles(found):
    satellites, windows = found
    windows = windows.dropna(subset="pointing_km")
    true_km = pointing_km(satellites, windows).to_pylist()
    for (_, window), true in zip(windows.iterrows(), true_km, strict=True):
        np.testing.assert_allclose(window["pointing_km"], true, atol=0.02)
        assert len(true) >= 12
        assert window["duration_s"] <= 30 * (len(true) / 3 - 1)
    ends = sample_windows(satellites, windows, 1e6)
    x, y, z = np.array([(k[:3], k[-3:]) for k in true_km]).reshape(-1, 3).T
    np.testing.assert_allclose(np.degrees(np.arctan2(y, x)), ends["imager_azimuth_deg"], atol=1e-3)
    np.testing.assert_allclose(
        z / ends["range_km"], np.sin(np.radians(ends["imager_elevation_deg"])), atol=1e-5
    )


def test_spans_may_be_instants_before_the_horizon_or_name_lost_satellites(found):
    time = pd.Timestamp("2026-04-27T11:59:00Z")
    spans = pd.DataFrame({"imager": "A", "relay": ["Scope", "gone"], "start": time, "end": time})
    instant, lost = pointing_km(found[0], spans).to_pylist()
    assert instant == instant[:3] * 4
    assert lost is None
    assert pointing_km(found[0], spans[1:]).to_pylist() == [None]
    assert len(pointing_km(found[0], spans[:0])) == 0


def test_pointing_passes_through_parts_on_disk(found, tmp_path):
    satellites, windows = found
    path = tmp_path / "windows.parquet"
    write_windows(satellites, scenario(**RULES, **{"quality.bounds": "data"}), path)
    columns = [*TERMINAL_COLUMNS, "pointing_km"]
    pd.testing.assert_frame_equal(pd.read_parquet(path)[columns], windows[columns])
