"""Relays that pass data straight down, and geostationary ones."""

import re
from datetime import timedelta

import numpy as np
import pytest

from lightpass.data import InputError
from lightpass.data.messages import collect_warnings
from lightpass.orbits import Propagator, load_satellites
from lightpass.visibility import find_windows, write_windows
from support.geometry import offsets_s
from support.ground import SkyfieldView, site
from support.rates import rate_at
from support.scenarios import orbit, pair_scenario

IMAGER, RELAY = orbit("imager", 600, 97.8), orbit("relay", 8000, 50, raan_deg=30)
GATEWAYS = [site("Redu", 50, 5), site("Dubai", 25, 55, rate_gbps=2), site("Perth", -32, 116)]
MODES = [{"up_to_km": 11_000, "gbps": 1.5}, {"up_to_km": 20_000, "gbps": 0.4}]
EAST = [{"geostationary": [{"name": "East", "longitude_deg": 9}]}]


def windows_of(scenario):
    return find_windows(load_satellites(scenario), scenario)


@pytest.mark.parametrize("link", [{}, {"rates": MODES}])
@pytest.mark.parametrize("terminals", [1, 2])
def test_the_rate_at_every_moment(link, terminals):
    gateways = {"sites": GATEWAYS, "min_elevation_deg": 10, "rate_gbps": 0.6}
    relays = [
        {"orbits": [RELAY | {"name": "meshed"}]},
        {"orbits": [RELAY], "gateways": gateways, "terminals": terminals},
    ]
    down = {"satellite": "dubai", "start": "2024-03-01T05:30Z", "end": "2024-03-01T17:00Z"}
    link = link | {"rate_gbps": 1e6}
    scenario = pair_scenario(IMAGER, RELAY, link, hours=24, relays=relays, outages=[down])
    satellites, times_s = load_satellites(scenario), np.arange(0.5, 86_400, 13)
    windows = find_windows(satellites, scenario)

    down_gbps = np.zeros(len(times_s))
    for place in GATEWAYS:
        view = SkyfieldView(satellites, "relay", place["name"], scenario.start)
        working = (place["name"] != "Dubai") | (times_s < 5.5 * 3600) | (times_s > 17 * 3600)
        gbps = place.get("rate_gbps", 0.6) * (view.look(times_s)[0] >= 10) * working
        down_gbps = np.maximum(down_gbps, gbps / terminals)
    laser_gbps, found_gbps = (
        rate_at(windows[windows.relay == name], scenario.start, times_s)
        for name in ("meshed", "relay")
    )
    np.testing.assert_array_equal(found_gbps, np.minimum(laser_gbps, down_gbps))
    assert len(set(found_gbps)) >= 3
    assert "gateway" in set(windows.opened_by) & set(windows.closed_by)
    # A change of gateway opens no new window.
    spans_s = offsets_s(windows[windows.relay == "relay"], scenario.start)
    assert (spans_s[1:, 0] > spans_s[:-1, 1]).all()


def test_a_relay_that_sees_no_gateway_says_so(tmp_path):
    relays = [EAST[0] | {"gateways": {"sites": [site("Hawaii", 20, -155)]}}]
    scenario = pair_scenario(IMAGER, RELAY, relays=relays)
    with pytest.raises(InputError, match="no relay sees an imager and one of its gateways"):
        write_windows(load_satellites(scenario), scenario, tmp_path / "windows.parquet")


@pytest.mark.parametrize("days_later", [0, 700])
def test_a_geostationary_relay_keeps_its_station(days_later):
    scenario = pair_scenario(IMAGER, RELAY, relays=EAST, stations=[{"sites": [site("Q", 0, 9)]}])
    scenario = scenario.model_copy(update={"start": scenario.start + timedelta(days_later)})
    satellites, times_s = load_satellites(scenario), np.arange(0, 86_400, 3600.0)
    below = SkyfieldView(satellites, "East", "Q", scenario.start)
    elevation_deg, _, range_km = below.look(times_s)
    assert elevation_deg.min() > 89.9 and abs(range_km - 35_786).max() < 10
    relay_km, site_km = Propagator(satellites[1:]).states(scenario.start, times_s)[0]
    np.testing.assert_allclose(relay_km, site_km * 42_164.17 / 6378.137, atol=0.01)


def test_the_suggested_range_works(tmp_path):
    def scenario_with(max_range_km, relays=EAST):
        return pair_scenario(IMAGER, RELAY, {"max_range_km": max_range_km}, relays=relays)

    def write(scenario):
        write_windows(load_satellites(scenario), scenario, tmp_path / "windows.parquet")

    with pytest.raises(InputError, match=r"try link\.max_range_km = \d+") as refusal:
        write(scenario_with(5000))
    suggested_km = int(re.search(r"(\d+)$", str(refusal.value))[1])
    every = windows_of(scenario_with(np.inf))
    assert windows_of(scenario_with(suggested_km)).end.tolist() == every.end.tolist()
    assert suggested_km < 46_000

    with collect_warnings() as warnings:
        write(scenario_with(5000, [{"orbits": [orbit("low", 900, 90)]}, *EAST]))
    assert re.fullmatch(rf"relays\.1 has no windows: .* = {suggested_km}", *warnings)
