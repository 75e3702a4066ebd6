"""The automatic margin, against element sets that really are early or late."""

from datetime import timedelta

import numpy as np
import pytest

from lightpass.data.messages import collect_warnings
from lightpass.orbits import load_satellites
from lightpass.visibility import find_windows, write_windows
from lightpass.visibility.margins import timing_error_s
from support.geometry import offsets_s
from support.ground import site
from support.scenarios import orbit, pair_scenario

IMAGER, RELAY = orbit("imager", 600, 97.8), orbit("relay", 1100, 70, raan_deg=35)
LINK = {"margin": "auto", "max_range_km": 5000}
MARGINS = ["start_margin_s", "end_margin_s"]


def real_satellites(scenario):
    return load_satellites(scenario).replace({"source": {"design": "some.tle"}})


def aged(scenario, days):
    return scenario.model_copy(update={"start": scenario.start + timedelta(days)})


def safe_spans_s(windows, start):
    spans_s = offsets_s(windows, start) + windows[MARGINS].to_numpy() * [1, -1]
    return spans_s[spans_s[:, 1] - spans_s[:, 0] > 1e-3]


def overhangs_s(spans_s, windows_s):
    """How far each span sticks out of the window that fits it best; negative if it has room."""
    out_s = np.maximum(windows_s[:, 0] - spans_s[:, :1], spans_s[:, 1:] - windows_s[:, 1])
    return out_s.min(axis=1)


def test_designed_orbits_need_none():
    scenario = pair_scenario(IMAGER, RELAY, LINK, stations=[{"sites": [site("S", 78, 15)]}])
    windows = find_windows(load_satellites(scenario), aged(scenario, 30))
    assert len(windows) > 3 and (windows[MARGINS] == 0).all(axis=None)


@pytest.mark.parametrize("through_gateways", [False, True])
def test_the_safe_part_holds_when_early_or_late_and_wastes_little(through_gateways):
    gateways = {"sites": [site(f"{n}", 60 - 25 * n, 75 * n) for n in range(5)]}
    relays = [{"orbits": [RELAY]} | ({"gateways": gateways} if through_gateways else {})]
    cone = {"half_angle_deg": 80}
    ground = {"stations": [{"sites": [site("S", 78, 15)]}], "relays": relays}
    scenario = aged(pair_scenario(IMAGER, RELAY, LINK, cone, hours=36, **ground), 2)
    satellites = real_satellites(scenario)
    windows = find_windows(satellites, scenario)
    plain = scenario.model_copy(update={"link": scenario.link.model_copy(update={"margin": 0})})
    assert windows.end.tolist() == find_windows(satellites, plain).end.tolist()

    # The error grows nearly in proportion to the age here, as a wrong mean motion would make it.
    age_s = 86_400 * np.array([[2, 3.5]] * 2)
    drift = timing_error_s(satellites[:2], age_s) / age_s
    for receiver in "relay", "S":
        safe_s = safe_spans_s(windows[windows.relay == receiver], scenario.start)
        worst_s = {}
        for share, share_of_error in (
            ("inside", 0.97 * drift.min(1)),
            ("beyond", 1.2 * drift.max(1)),
        ):
            found = []
            for signs in (1, 0), (-1, 0), (0, 1), (0, -1):
                moved = satellites.copy()
                moved.loc[:1, "mean_motion_rev_day"] *= 1 + share_of_error * signs
                flown = find_windows(moved, plain)
                flown_s = offsets_s(flown[flown.relay == receiver], scenario.start)
                found.append(overhangs_s(safe_s, flown_s))
            worst_s[share] = np.max(found, axis=0)
        assert len(safe_s) > 1
        assert worst_s["inside"].max() <= 0 < worst_s["beyond"].min()


def test_a_grazing_window_may_vanish():
    scenario = aged(pair_scenario(IMAGER, RELAY, LINK, hours=12), 1)
    satellites = real_satellites(scenario)
    nearest_km = find_windows(satellites, scenario).range_min_km.min()
    link = scenario.link.model_copy(update={"max_range_km": nearest_km + 1})
    (window,) = find_windows(satellites, scenario.model_copy(update={"link": link})).itertuples()
    assert window.start_margin_s + window.end_margin_s == pytest.approx(window.duration_s)


def test_the_error_grows_with_age_and_drag():
    satellites = real_satellites(pair_scenario(orbit("low", 400, 50), RELAY))
    age_s = 86_400 * np.array([[0, 1, -1, 3]] * 2)
    (fresh, day, before, days), higher = timing_error_s(satellites, age_s)
    assert 0 < fresh < day == before < days / 3 and higher[3] < days / 3
    assert timing_error_s(satellites.assign(bstar=-0.01), age_s)[0, 1] > 10 * day


@pytest.mark.parametrize(("days", "expected"), [(1, 0), (30, 1)])
def test_old_elements_bring_a_warning(days, expected, tmp_path):
    scenario = aged(pair_scenario(IMAGER, RELAY, LINK, hours=24), days)
    with collect_warnings() as warnings:
        write_windows(real_satellites(scenario), scenario, tmp_path / "windows.parquet")
    assert sum("Use fresher elements" in warning for warning in warnings) == expected
