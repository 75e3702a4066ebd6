"""Passes behind a horizon mask, against skyfield's azimuth and elevation."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lightpass.data import InputError
from lightpass.orbits import load_satellites
from lightpass.visibility import find_windows, write_windows
from support.geometry import offsets_s
from support.ground import SkyfieldView, site
from support.orbits_and_terminals import real
from support.scenarios import orbit, pair_scenario

IMAGER, RELAY = orbit("imager", 550, 97.6), orbit("relay", 1200, 60)
SVALBARD = site("S", 78.23, 15.39, altitude_m=500)
HOURS = 4


def over(place, imager=IMAGER, **group):
    stations = [{"sites": [place], **group}]
    return pair_scenario(imager, RELAY, hours=HOURS, relays=[], stations=stations)


def found_and_view(scenario):
    satellites = load_satellites(scenario)
    view = SkyfieldView(satellites, satellites["id"][0], "S", scenario.start)
    return find_windows(satellites, scenario), view


def checked_passes(mask, place=SVALBARD, imager=IMAGER, step_s=0.25):
    """The windows, after checking them against skyfield at every step of every pass."""
    scenario = over(place, imager, horizon_mask=mask)
    windows, view = found_and_view(scenario)
    edges_s = offsets_s(windows, scenario.start).ravel()

    def is_clear(times_s):
        elevation_deg, azimuth_deg, _ = view.look(times_s)
        skyline_deg = np.interp(azimuth_deg, *np.transpose(mask), period=360)
        return elevation_deg >= np.maximum(skyline_deg, 5)

    steps_s = [np.arange(*span, step_s) for span in view.passes(4, HOURS, 20)]
    # The last two hold each edge to 5 ms.
    times_s = np.concatenate([*steps_s, edges_s - 0.005, edges_s + 0.005])
    far = abs(times_s[:, None] - edges_s).min(axis=1, initial=1) > 0.004
    times_s = times_s[far & (times_s > 0) & (times_s < HOURS * 3600)]
    if len(times_s):
        np.testing.assert_array_equal(np.searchsorted(edges_s, times_s) % 2, is_clear(times_s))
    return windows


@settings(max_examples=8)
@given(st.integers(1, 400), st.integers(0, 999), real(60, 90), real(400, 3000), real(10, 90))
def test_any_mask(points, seed, latitude_deg, altitude_km, top_deg):
    random = np.random.default_rng(seed)
    azimuths_deg = random.uniform(-180, 180, points)
    mask = np.column_stack([azimuths_deg, random.uniform(-2, top_deg, points)]).tolist()
    checked_passes(mask, site("S", latitude_deg, 15), orbit("imager", altitude_km, 97), 0.5)


@pytest.mark.parametrize(("inside_deg", "outside_deg"), [(0, 89), (89, 0)])
def test_a_notch_or_a_mast_that_is_passed_in_half_a_second(inside_deg, outside_deg):
    plain, view = found_and_view(scenario := over(SVALBARD))
    time_s = offsets_s(plain, scenario.start)[0] @ [0.7, 0.3]
    first, last = np.sort(view.look([time_s, time_s + 0.5])[1])
    mask = [[first, inside_deg], [last, inside_deg]]
    mask += [[first - 1e-6, outside_deg], [last + 1e-6, outside_deg]]
    edges_s = offsets_s(checked_passes(mask), scenario.start).ravel()
    assert edges_s[abs(edges_s - time_s) < 5] == pytest.approx([time_s, time_s + 0.5], abs=0.005)


def test_the_mask_wraps_at_north():
    windows = checked_passes([[20, 0], [180, 0], [340, 0], [341, 80], [19, 40]])
    assert {"horizon_mask", "elevation_mask"} <= {*windows["opened_by"], *windows["closed_by"]}


@pytest.mark.parametrize("latitude_deg", [0, 90])
def test_a_pass_through_the_zenith_of_a_mask_that_reaches_it(latitude_deg):
    """Both orbits pass straight overhead, where the azimuth jumps by 180°."""
    mask = [[0, 90], [100, 90], [170, 10], [280, 10]]
    imager, place = orbit("imager", 550, latitude_deg), site("S", latitude_deg, 15)
    assert len(checked_passes(mask, place, imager)) >= 2


@pytest.mark.parametrize(
    "mask",
    [
        [[0, 40], [90, 40], [90, 0], [360, 0]],
        [[360, 0], [90, 0], [90, 40], [0, 40]],
        [[-180, 0], [0, 0], [0, 40], [90, 40], [90, 0], [180, 0]],
    ],
)
def test_two_points_at_one_azimuth_make_a_step(mask):
    steep = checked_passes([[1e-7, 40], [90, 40], [90 + 1e-7, 0], [0, 0]], step_s=5)
    scenario = over(SVALBARD, horizon_mask=mask)
    found_s = offsets_s(found_and_view(scenario)[0], scenario.start)
    np.testing.assert_allclose(found_s, offsets_s(steep, scenario.start), atol=1e-4, rtol=0)


def test_a_sites_mask_overrides_its_groups_and_the_higher_limit_applies():
    own = SVALBARD | {"horizon_mask": [[0, 2], [180, 4]]}
    masked, plain = (
        found_and_view(scenario)[0]
        for scenario in (over(own, horizon_mask=[[0, 60]]), over(SVALBARD))
    )
    pd.testing.assert_frame_equal(masked, plain)


def test_a_gateways_mask_hides_its_relay():
    def windows(mask):
        gateways = {"sites": [site("G", 50, 5)], "horizon_mask": mask}
        relays = [{"geostationary": [{"name": "East", "longitude_deg": 9}], "gateways": gateways}]
        scenario = pair_scenario(IMAGER, RELAY, relays=relays)
        return find_windows(load_satellites(scenario), scenario)

    # From there, the relay stands 32.6° high, a little east of south.
    assert len(windows([[0, 60], [170, 32], [180, 32]])) > 0
    assert len(windows([[0, 0], [170, 33], [180, 33]])) == 0


def test_a_mask_that_hides_everything_is_named(tmp_path):
    scenario = over(SVALBARD, horizon_mask=[[0, 90]])
    with pytest.raises(InputError, match=r"the horizon mask \(horizon_mask\) removed every window"):
        write_windows(load_satellites(scenario), scenario, tmp_path / "windows.parquet")
