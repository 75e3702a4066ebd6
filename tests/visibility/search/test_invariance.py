"""What must not move a window, and the odd cases that must not break the search."""

from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lightpass.data import load_scenario
from lightpass.data.tables.parquet import table_metadata
from lightpass.orbits import load_satellites
from lightpass.visibility import find_windows, write_windows
from lightpass.visibility.search.parts import search_part, split_search
from lightpass.visibility.windows import join_parts
from support.geometry import offsets_s
from support.orbits_and_terminals import links, orbits, terminals
from support.scenarios import orbit, pair_scenario

IMAGER = orbit("imager", 700, 98)


def windows_of(scenario, **options):
    return find_windows(load_satellites(scenario), scenario, **options)


@given(orbits("a"), orbits("b"), links, terminals, terminals)
def test_swapping_roles(a, b, link, at_a, at_b):
    scenario = pair_scenario(a, b, link, at_a, at_b)
    forward, backward = windows_of(scenario), windows_of(pair_scenario(b, a, link, at_b, at_a))
    expected_s = offsets_s(forward, scenario.start)
    assert offsets_s(backward, scenario.start) == pytest.approx(expected_s, abs=1e-4)
    assert backward.quality.to_numpy() == pytest.approx(forward.quality.to_numpy(), abs=1e-5)


@given(orbits("a"), orbits("b"), links, terminals, st.integers(1, 7_200_000))
def test_moving_the_start(a, b, link, terminal, shift_ms):
    scenario = pair_scenario(a, b, link, terminal)
    shift_s = shift_ms / 1000
    update = {"start": scenario.start + timedelta(seconds=shift_s), "hours": 4 - shift_s / 3600}
    later = windows_of(scenario.model_copy(update=update))
    whole_s = offsets_s(windows_of(scenario), scenario.start)
    whole_s = whole_s[whole_s[:, 1] > shift_s]
    assert offsets_s(later, scenario.start) == pytest.approx(whole_s.clip(min=shift_s), abs=1e-4)
    assert later.clipped_start.tolist() == (whole_s[:, 0] < shift_s).tolist()
    assert later.clipped_end.tolist() == (whole_s[:, 1] == 4 * 3600).tolist()


@pytest.mark.parametrize("bounds", ["fixed", "data"])
def test_workers_streaming_and_parts(bounds, tmp_path):
    scenario = load_scenario("paper", {"quality.bounds": bounds, "relays.0.walker.planes": 8})
    satellites = load_satellites(scenario)
    expected = find_windows(satellites, scenario, workers=1)
    assert expected.window_id.tolist() == list(range(len(expected)))
    pd.testing.assert_frame_equal(
        find_windows(satellites, scenario, workers=3), expected, check_exact=True
    )

    write_windows(satellites, scenario, tmp_path / "streamed.parquet")
    parts = {tmp_path / f"{part.start}": part for part in split_search(satellites, scenario, 3)}
    assert len(parts) == 3
    for path, part in reversed(parts.items()):
        search_part(satellites, scenario, part, path, workers=1)
    join_parts(satellites, scenario, list(parts), tmp_path / "joined.parquet", None)
    for name in ("streamed.parquet", "joined.parquet"):
        pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / name), expected, check_exact=True)
        assert table_metadata(tmp_path / name)["units"]["rate_gbps"] == "Gbit/s"


def test_fixed_bounds_keep_rates_when_satellites_are_added():
    scenario = load_scenario("demo")
    satellites = load_satellites(scenario)
    everyone = find_windows(satellites, scenario)
    few = find_windows(satellites[satellites.id.isin(["EO-2", "R01-01", "R08-03"])], scenario)
    same = few.merge(everyone, on=["imager", "relay", "start", "end", "rate_gbps"])
    assert len(same) == len(few) > 0


def test_a_windows_figures_do_not_depend_on_its_neighbours_in_the_lanes():
    """With no limit on range, windows are long and hold many turns, which settle in any order."""
    scenario = load_scenario("demo", {"link.max_range_km": np.inf})
    satellites = load_satellites(scenario)
    everyone = find_windows(satellites, scenario).drop(columns="window_id")
    few = find_windows(satellites[satellites.id.isin(["EO-2", "R08-03"])], scenario)
    assert len(few.merge(everyone)) == len(few) > 0


def test_an_object_on_both_lists_is_not_paired_with_itself():
    group = {"orbits": [IMAGER, IMAGER | {"name": "twin", "anomaly_deg": 5}]}
    scenario = pair_scenario(IMAGER, IMAGER, imagers=[group], relays=[group])
    pairs = windows_of(scenario)[["imager", "relay"]].to_numpy().tolist()
    assert sorted(pairs) == [["imager", "twin"], ["twin", "imager"]]


def test_docked_objects():
    docked = IMAGER | {"name": "visitor"}
    windows = windows_of(pair_scenario(IMAGER, docked, {"max_range_rate_km_s": 1}))
    assert windows[["duration_s", "range_mean_km", "doppler_peak_ghz"]].to_numpy().tolist() == [
        [4 * 3600, 0, 0]
    ]
    assert np.isfinite(windows.rate_gbps).all()
    for terminal in ({"half_angle_deg": 90}, {"max_tracking_rate_deg_s": 5}):
        assert windows_of(pair_scenario(IMAGER, docked, imager_terminal=terminal)).empty
    assert windows_of(pair_scenario(IMAGER, docked, {"min_range_km": 0.1})).empty


def test_each_group_has_its_own_terminal():
    relay = orbit("relay", 1100, 70, raan_deg=35)
    cone = {"half_angle_deg": 50}
    groups = [{"orbits": [IMAGER]}, {"orbits": [IMAGER | {"name": "narrow"}], "terminal": cone}]
    together = windows_of(pair_scenario(IMAGER, relay, imagers=groups))
    for name, terminal in (("imager", None), ("narrow", cone)):
        alone = windows_of(pair_scenario(IMAGER, relay, imager_terminal=terminal))
        assert together.start[together.imager == name].tolist() == alone.start.tolist()


def test_minimum_duration():
    every = windows_of(load_scenario("demo"))
    long = windows_of(load_scenario("demo", {"link.min_duration_s": 500}))
    assert long.start.tolist() == every.start[every.duration_s >= 500].tolist()
    assert 0 < len(long) < len(every)


def test_no_window_after_a_decay():
    scenario = pair_scenario(orbit("imager", 250, 50), orbit("relay", 35_786, 1), hours=48)
    satellites = load_satellites(scenario)
    falling = satellites.role == "imager"
    satellites.loc[falling, ["bstar", "status"]] = [0.02, "partial"]
    # The search must cope on its own where SGP4 fails inside the span it was promised.
    until_failure = find_windows(satellites, scenario)
    assert 0 < until_failure.end.max().timestamp() - scenario.start.timestamp() < 40 * 3600
    assert np.isfinite(until_failure.quality).all()

    last = until_failure.iloc[1]
    satellites.loc[falling, "usable_until"] = last.start + timedelta(seconds=100)
    cut = find_windows(satellites, scenario).iloc[-1]
    assert (cut.duration_s, cut.closed_by, cut.clipped_end) == (100, "elements", False)


def test_more_windows_than_the_first_buffers_hold(monkeypatch):
    from lightpass.visibility.search.figures import Window

    scenario = load_scenario("demo")
    expected = windows_of(scenario)
    roomy = Window.empty
    monkeypatch.setattr(Window, "empty", lambda size: roomy(size // 50))
    pd.testing.assert_frame_equal(windows_of(scenario), expected)
