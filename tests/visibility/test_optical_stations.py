"""Laser links to the ground, against brute force on skyfield's Earth."""

import numpy as np
import pandas as pd
import pytest
from skyfield.sgp4lib import TEME

from lightpass.data import InputError
from lightpass.data.messages import collect_warnings
from lightpass.data.scenario.link import Terminal
from lightpass.orbits import load_satellites
from lightpass.orbits.propagation.propagator import satrecs
from lightpass.visibility import find_windows, write_windows
from support.geometry import BruteForce, astropy_sun, offsets_s
from support.ground import TIMESCALE, SkyfieldView, site
from support.scenarios import orbit, pair_scenario

IMAGER, RELAY = orbit("imager", 700, 97.6), orbit("relay", 1200, 60)
# The Sun rises here within the horizon.
PLACE = site("S", 78, 60, altitude_m=500)
HOURS = 7


def scenario_of(link=None, terminal=None, sites=(PLACE,), rest=None, **group):
    stations = [{"sites": list(sites), **group}]
    settings = {"hours": HOURS, "relays": [], "stations": stations} | (rest or {})
    return pair_scenario(IMAGER, RELAY, link, terminal, **settings)


def windows_of(scenario):
    return find_windows(load_satellites(scenario), scenario)


class SiteAsSatellite:
    def __init__(self, view):
        self._site = view.site

    def sgp4_array(self, day, fraction):
        times = TIMESCALE.utc(2000, 1, 1 + day - 2451544.5, 0, 0, fraction * 86_400)
        times._nutation_angles_radians = np.zeros((2, *times.shape))
        position = self._site.at(times).frame_xyz(TEME).km.T
        return None, position, np.cross([0, 0, 7.2921159e-5], position)


@pytest.mark.parametrize(
    ("link", "terminal", "sun_deg", "cause"),
    [
        ({}, {"half_angle_deg": 55, "elevation_deg": 90}, 0, "imager_cone"),
        ({}, {"azimuth_range_deg": [-100, 100]}, 0, "imager_azimuth"),
        ({}, {"sun_exclusion_deg": 70}, 0, "imager_sun"),
        ({}, {"max_tracking_rate_deg_s": 0.3}, 0, "imager_tracking_rate"),
        ({"max_range_km": 1800}, {}, 0, "max_range"),
        ({"min_range_km": 1200}, {}, 0, "min_range"),
        ({"max_range_rate_km_s": 5}, {}, 0, "max_range_rate"),
        ({}, {}, 100, "station_sun"),
    ],
)
def test_each_limit_on_a_laser_link_applies(link, terminal, sun_deg, cause):
    link = link | {"grazing_altitude_km": 900}  # which must not apply
    scenario = scenario_of(link, terminal, optical=True, sun_exclusion_deg=sun_deg)
    satellites = load_satellites(scenario)
    windows = find_windows(satellites, scenario)
    assert cause in {*windows["opened_by"], *windows["closed_by"]}

    view = SkyfieldView(satellites, "imager", "S", scenario.start)
    truth = BruteForce(
        satrecs(satellites[:1])[0],
        SiteAsSatellite(view),
        scenario.start,
        HOURS,
        scenario.link.model_copy(update={"grazing_altitude_km": -100}),
        {"imager": Terminal(**terminal), "relay": Terminal(sun_exclusion_deg=sun_deg)},
        astropy_sun(scenario.start, HOURS),
    )
    edges_s = offsets_s(windows, scenario.start).ravel()
    steps_s = [np.arange(*span) for span in view.passes(4, HOURS, 20)]
    times_s = np.concatenate([*steps_s, edges_s - 0.1, edges_s + 0.1])
    far = abs(times_s[:, None] - edges_s).min(axis=1) > 0.09
    times_s = times_s[far & (times_s > 0) & (times_s < HOURS * 3600)]
    is_open = truth.is_open(times_s) & (view.look(times_s)[0] >= 5)
    np.testing.assert_array_equal(np.searchsorted(edges_s, times_s) % 2, is_open)


def test_radio_and_optical_sites_of_one_group_keep_their_own_rules():
    terminal, link = {"half_angle_deg": 55, "elevation_deg": 90}, {"margin": "auto"}
    sites = [PLACE | {"name": name, "optical": name != "B"} for name in "ABC"]
    mixed = windows_of(scenario_of(link, terminal, sites))
    for name, optical in ("A", True), ("B", False), ("C", True):
        alone = windows_of(scenario_of(link, terminal, optical=optical))
        own = mixed.loc[mixed["relay"] == name].reset_index()
        pd.testing.assert_frame_equal(own[["start", "end"]], alone[["start", "end"]])
        assert ("imager_cone" in set(own["opened_by"])) == optical


def test_a_cone_at_the_zenith_is_named_for_missing_the_ground(tmp_path):
    scenario = scenario_of(terminal={"half_angle_deg": 1, "elevation_deg": -90}, optical=True)
    with pytest.raises(InputError, match=r"imagers' cone \(terminal.half_angle_deg\) removed"):
        write_windows(load_satellites(scenario), scenario, tmp_path / "windows.parquet")


DUTY = {"hardware.laser_duty": {"on_s": 60, "period_s": 600}}
RELAYS = {"relays": [{"orbits": [RELAY]}]}


@pytest.mark.parametrize(
    ("settings", "warned"),
    [
        ({}, []),
        ({"terminal": {"half_angle_deg": 1}}, ["imagers.0.terminal"]),
        ({"terminal": {"slew_deg_s": 1}}, ["imagers.0.terminal"]),
        ({"rest": DUTY}, ["hardware.laser_duty"]),
        ({"rest": DUTY | RELAYS}, []),
        ({"rest": DUTY | RELAYS | {"receivers": "stations"}}, ["hardware.laser_duty"]),
        ({"rest": DUTY, "optical": True, "sun_exclusion_deg": 20}, []),
        ({"rest": DUTY, "sites": [PLACE | {"optical": True}]}, []),
        ({"sun_exclusion_deg": 20}, ["stations.0"]),
    ],
)
def test_a_setting_that_applies_to_no_receiver_brings_a_warning(settings, warned):
    with collect_warnings() as warnings:
        load_satellites(scenario_of(**settings))
    assert [warning.partition(":")[0] for warning in warnings] == warned
