"""The paper's geometry, searched by brute force in skyfield's Earth-fixed and inertial frames."""

import numpy as np
import pytest
from skyfield.api import EarthSatellite, load
from skyfield.framelib import itrs

from lightpass.data import load_scenario
from lightpass.orbits import load_satellites
from lightpass.orbits.propagation.propagator import satrecs
from lightpass.visibility import find_windows, sample_windows
from support.geometry import angle, in_body, length, miss_distance_km, offsets_s

STEP_S = 2
TIMESCALE = load.timescale()


@pytest.fixture(scope="module")
def study():
    overrides = {"hours": 3, "relays.0.walker.planes": 10, "relays.0.walker.per_plane": 6}
    scenario = load_scenario("paper", overrides)
    satellites = load_satellites(scenario)
    bodies = {
        name: EarthSatellite.from_satrec(record, TIMESCALE)
        for name, record in zip(satellites.id, satrecs(satellites), strict=True)
    }
    return scenario, satellites, bodies, find_windows(satellites, scenario)


def test_windows_agree(study):
    scenario, satellites, bodies, windows = study
    seconds = np.arange(0, scenario.hours * 3600 + 1, STEP_S)
    times = TIMESCALE.utc(*scenario.start.timetuple()[:5], seconds)
    places = {name: body.at(times) for name, body in bodies.items()}
    fixed_km = {name: place.frame_xyz(itrs).km.T for name, place in places.items()}
    azimuth, elevation = np.radians([30, 20])
    boresight = np.array(
        [*np.cos(elevation) * np.array([np.cos(azimuth), np.sin(azimuth)]), np.sin(elevation)]
    )

    assert len(windows) > 300
    for imager in satellites.id[satellites.role == "imager"]:
        position_km, velocity_km_s = places[imager].xyz.km.T, places[imager].velocity.km_per_s.T
        for relay in satellites.id[satellites.role == "relay"]:
            sight_km = places[relay].xyz.km.T - position_km
            seen = angle(in_body(position_km, velocity_km_s, sight_km), boresight) <= np.radians(20)
            seen &= length(sight_km) <= 5000
            seen &= miss_distance_km(fixed_km[imager], fixed_km[relay], 0) >= 0

            own = windows[(windows.imager == imager) & (windows.relay == relay)]
            spans_s = offsets_s(own, scenario.start)
            inside = ((spans_s[:, :1] <= seconds) & (seconds <= spans_s[:, 1:])).any(axis=0)
            for second in seconds[seen != inside]:
                assert abs(spans_s - second).min() < 0.005


def test_samples_agree(study):
    _, satellites, bodies, windows = study
    chosen = windows.nlargest(3, "duration_s")
    samples = sample_windows(satellites, chosen, step_s=60)
    assert set(samples.time) >= {*chosen.start, *chosen.end}
    for row in samples.itertuples():
        time = TIMESCALE.from_datetime(row.time)
        for role, own, other in (
            ("imager", row.imager, row.relay),
            ("relay", row.relay, row.imager),
        ):
            here, sight = bodies[own].at(time), (bodies[other] - bodies[own]).at(time)
            x, y, z = in_body(here.xyz.km, here.velocity.km_per_s, sight.xyz.km)
            pointing = getattr(row, f"{role}_azimuth_deg"), getattr(row, f"{role}_elevation_deg")
            expected = np.degrees([np.arctan2(y, x), np.arcsin(z / row.range_km)])
            assert pointing == pytest.approx(tuple(expected), abs=1e-5)
        assert row.range_km == pytest.approx(sight.distance().km, abs=1e-3)
        rate_km_s = sight.xyz.km @ sight.velocity.km_per_s / row.range_km
        assert row.range_rate_km_s == pytest.approx(rate_km_s, abs=1e-5)
