"""Windows from ephemerides, against brute force on the orbits that they were written from."""

from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq

from lightpass.data import InputError, Scenario
from lightpass.data.scenario.link import Terminal
from lightpass.orbits import load_satellites
from lightpass.visibility import find_windows, sample_windows
from lightpass.visibility.pointing import pointing_km
from support.ephemerides import LOW, flown, oem, sampled, stk, truth
from support.readers import EPOCH, save

RELAY_EDGES_S = [-100, 2222.2, 7300]
RELAY = flown(RELAY_EDGES_S, {1: -0.03}, state=np.array([7400.0, -900, 0, 0.4, 4.0, 6.1]))


def scenario(folder, imager_text, range_km=2500, **settings):
    relay_text = stk(sampled(RELAY_EDGES_S, RELAY))
    return Scenario(
        **{"start": EPOCH, "hours": 2} | settings,
        imagers=[{"file": save(folder, imager_text, "imager.oem")}],
        relays=[{"file": save(folder, relay_text, "Hub.e")}],
        link={"max_range_km": range_km, "grazing_altitude_km": 0},
    )


def windows_of(scenario):
    windows = find_windows(load_satellites(scenario), scenario)
    edges_s = [(windows[edge] - EPOCH).dt.total_seconds() for edge in ("start", "end")]
    return windows, np.column_stack(edges_s)


def range_km(edges_s, stretches, times_s):
    times_s = np.atleast_1d(times_s)
    sight_km = truth(RELAY_EDGES_S, RELAY, times_s) - truth(edges_s, stretches, times_s)
    return np.linalg.norm(sight_km[:, :3], axis=1)


def brute_force(edges_s, stretches, limit_km):
    """Within this range, the Earth is never in the way."""
    assert limit_km < 4000
    first_s, last_s = max(edges_s[0], 0), min(edges_s[-1], 7200)
    times_s = np.append(np.arange(first_s, last_s, 0.25), last_s)
    near = range_km(edges_s, stretches, times_s) <= limit_km
    roots_s = [
        brentq(
            lambda time_s: range_km(edges_s, stretches, time_s)[0] - limit_km, *times_s[i : i + 2]
        )
        for i in np.flatnonzero(np.diff(near))
    ]
    return np.reshape([first_s] * int(near[0]) + roots_s + [last_s] * int(near[-1]), (-1, 2))


@settings(max_examples=3)
@given(
    first_s=st.floats(-50, 450),
    burn_s=st.floats(500, 2400),
    length_s=st.floats(0.01, 300),
    kick_km_s=st.floats(-0.02, 0.1),
    last_s=st.floats(2800, 7250),
)
@example(first_s=0, burn_s=800, length_s=400, kick_km_s=0.1, last_s=7200)
@example(first_s=399.999, burn_s=800.001, length_s=0.01, kick_km_s=0.1, last_s=2800.000001)
def test_no_window_is_missed_at_burns_or_file_ends(
    tmp_path, first_s, burn_s, length_s, kick_km_s, last_s
):
    edges_s = np.round([first_s, burn_s, burn_s + length_s, last_s], 6)
    stretches = flown(edges_s, {1: kick_km_s}, {1: 2e-4})
    text = oem(sampled(edges_s, stretches))
    # Limits that put an edge a second after the first end, and on each side of the burn.
    for time_s in max(first_s, 0) + 1, burn_s - 0.5, burn_s + 0.5:
        limit_km = min(range_km(edges_s, stretches, time_s)[0], 3900)
        expected_s = brute_force(edges_s, stretches, limit_km)
        windows, found_s = windows_of(scenario(tmp_path, text, limit_km))
        assert found_s.shape == expected_s.shape
        misses_km = [range_km(edges_s, stretches, s.ravel()) for s in (found_s, expected_s)]
        np.testing.assert_allclose(*misses_km, rtol=0, atol=0.002)
        for (start_s, end_s), mean_km in zip(found_s, windows["range_mean_km"], strict=True):
            along_km = range_km(edges_s, stretches, np.linspace(start_s, end_s, 2001))
            assert mean_km == pytest.approx(np.trapezoid(along_km) / 2000, rel=1e-4)


def test_a_window_of_a_second_at_the_corner_of_a_burn(tmp_path):
    """The burn turns a closing range into an opening one, which no smooth curve would follow."""
    times_s = np.arange(0, 2000.0)
    nearest_s = times_s[range_km([0, 7200], flown([0, 7200]), times_s).argmin()]
    edges_s = [0, nearest_s + 3, 7200]
    stretches = flown(edges_s, {1: 0.3})
    limit_km = np.sort(range_km(edges_s, stretches, np.arange(0, 2000, 0.1)))[10]
    _, found_s = windows_of(scenario(tmp_path, oem(sampled(edges_s, stretches)), limit_km))
    expected_s = brute_force(edges_s, stretches, limit_km)
    assert 0.8 < np.diff(expected_s[0])[0] < 1.3
    np.testing.assert_allclose(found_s, expected_s, rtol=0, atol=0.1)


def test_a_long_burn_inside_a_segment(tmp_path):
    edges_s = [0, 530, 710, 7200]
    stretches = flown(edges_s, thrusts_km_s2={1: 5e-4})
    times_s = np.union1d(np.arange(0, 7201, 120), np.arange(520, 720, 2))
    text = oem([(times_s, truth(edges_s, stretches, times_s))])
    for time_s in 450, 600, 740:
        limit_km = range_km(edges_s, stretches, time_s)[0]
        _, found_s = windows_of(scenario(tmp_path, text, limit_km))
        np.testing.assert_allclose(found_s, brute_force(edges_s, stretches, limit_km), atol=0.005)


def test_gaps_and_ends_cut_windows_and_say_so(tmp_path):
    edges_s = [30, 300, 310, 600]
    first, _, last = sampled(edges_s, stretches := flown(edges_s, state=LOW))
    made = scenario(tmp_path, oem([first, last]), 3900)
    satellites = load_satellites(made)
    windows, found_s = windows_of(made)
    assert found_s.tolist() == [[30, 300], [310, 600]]
    assert {*windows["opened_by"], *windows["closed_by"]} == {"elements"}
    assert satellites["status"].tolist() == ["partial", "active"]
    assert satellites["reason"][0].endswith("06:10:00Z, with 1 gap")

    samples = sample_windows(satellites, windows)
    times_s = (samples["time"] - EPOCH).dt.total_seconds().to_numpy()
    np.testing.assert_allclose(
        samples["range_km"], range_km(edges_s, stretches, times_s), atol=1e-4
    )


def test_the_start_follows_the_ephemeris_and_none_is_used_beyond_it(tmp_path):
    text = oem(sampled([30, 600], flown([30, 600])))
    assert windows_of(scenario(tmp_path, text, 3900, start=None))[0]["clipped_start"].tolist() == [
        True
    ]
    with pytest.raises(InputError, match=r"its ephemeris covers .* --start 2026-04-27T06:00:30Z"):
        load_satellites(scenario(tmp_path, text, start=EPOCH + timedelta(hours=1)))


def test_files_of_one_satellite_are_joined_and_those_of_two_are_not(tmp_path):
    (stretch,) = flown([0, 7200])
    whole = scenario(tmp_path, oem(sampled([0, 7200], [stretch])))
    texts = [oem(sampled(span_s, [stretch])) for span_s in ([500, 7200], [0, 900])]
    texts.append(oem(sampled(RELAY_EDGES_S, RELAY)))
    groups = [{"file": save(tmp_path, text, f"{n}.oem")} for n, text in enumerate(texts)]
    parts = Scenario.model_validate(whole.model_dump() | {"imagers": groups})
    assert load_satellites(parts)["id"].tolist() == ["EO", "EO-b", "Hub"]
    joined = windows_of(parts)[0].query("imager == 'EO'")
    pd.testing.assert_frame_equal(joined[["start", "end"]], windows_of(whole)[0][["start", "end"]])


def test_rate_steps_run_on_across_a_burn(tmp_path):
    edges_s = [0, 500, 7200]
    stretches = flown(edges_s, {1: 0.05})
    plain = scenario(tmp_path, oem(sampled(edges_s, stretches)), 3900).model_dump()
    near_km = float(range_km(edges_s, stretches, 520)[0])
    plain["link"]["rates"] = [{"up_to_km": near_km, "gbps": 4}, {"up_to_km": 3900, "gbps": 1}]
    windows, found_s = windows_of(Scenario.model_validate(plain))
    np.testing.assert_allclose(found_s, brute_force(edges_s, stretches, 3900), atol=0.005)
    fast_s = np.diff(brute_force(edges_s, stretches, near_km)).sum()
    volume_gbit = (windows["rate_gbps"] * windows["duration_s"]).sum()
    assert volume_gbit == pytest.approx(np.diff(found_s).sum() + 3 * fast_s, abs=0.05)


def test_pointing_follows_a_window_from_one_track_to_the_next(tmp_path):
    edges_s = [-100, 150.5, 7300]
    plain = scenario(tmp_path, oem(sampled(edges_s, flown(edges_s, {1: 0.05}))), 20_000)
    group = plain.imagers[0].model_copy(update={"terminal": Terminal(slew_deg_s=2)})
    slewing = plain.model_copy(update={"imagers": (group,)})
    windows, spans_s = windows_of(slewing)
    for burn_s in edges_s[1], RELAY_EDGES_S[1]:
        assert ((spans_s[:, 0] < burn_s) & (burn_s < spans_s[:, 1])).any()
    satellites = load_satellites(slewing)
    true_km = pointing_km(satellites, windows).to_pylist()
    np.testing.assert_allclose(np.hstack(windows["pointing_km"]), np.hstack(true_km), atol=0.05)
    uncovered = windows.assign(start=windows["start"] - timedelta(days=1))
    assert pointing_km(satellites, uncovered).null_count == len(windows)
