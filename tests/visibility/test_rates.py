"""Rates by range, against brute force and published budgets."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lightpass.data import InputError, load_scenario
from lightpass.data.messages import collect_warnings
from lightpass.data.scenario.rates import Budget
from lightpass.orbits import Propagator, load_satellites
from lightpass.orbits.propagation.propagator import satrecs
from lightpass.visibility import find_windows, write_windows
from lightpass.visibility.rates.modes import received_dbm
from lightpass.visibility.search.parts import search_part, split_search
from lightpass.visibility.windows import join_parts
from support.ephemerides import flown, oem, sampled, truth
from support.geometry import BruteForce, length, miss_distance_km
from support.ground import SkyfieldView, site
from support.orbits_and_terminals import orbits, real
from support.rates import rate_at, steps_of
from support.readers import EPOCH
from support.scenarios import orbit, pair_scenario

IMAGER, RELAY = orbit("imager", 600, 97.8), orbit("relay", 1100, 70, raan_deg=35)
MODES = [{"up_to_km": 2000, "gbps": 2.5}, {"up_to_km": 4000, "gbps": 0.625}]
LIANG = {
    "power_w": 1,
    "divergence_urad": 15,
    "receive_aperture_mm": 80,
    "transmit_efficiency": 0.8,
    "receive_efficiency": 0.8,
    "transmit_pointing_error_urad": 1,
    "receive_pointing_error_urad": 1,
}
GIGGENBACH = {
    "power_w": 1,
    "half_power_width_urad": 1000,
    "receive_gain_db": 114.2,
    "losses_db": 8.1,
    "margin_db": 3,
    "photons_per_bit": 250,
}
TIMES_S = np.arange(0.25, 4 * 3600, 2)


def windows_and_brute(scenario):
    satellites = load_satellites(scenario)
    brute = BruteForce(*satrecs(satellites), scenario.start, scenario.hours, scenario.link)
    return find_windows(satellites, scenario), brute


@settings(max_examples=15)
@given(orbits("a"), orbits("b"), st.lists(st.tuples(real(300, 50_000), real(0.1, 9)), min_size=1))
def test_the_fastest_mode_that_reaches_is_used(imager, relay, modes):
    rates = [{"up_to_km": km, "gbps": gbps} for km, gbps in modes]
    scenario = pair_scenario(imager, relay, {"rates": rates})
    windows, brute = windows_and_brute(scenario)
    range_km = length(brute.relative(TIMES_S)[0])
    expected = np.max([gbps * (range_km <= km) for km, gbps in modes], axis=0)
    expected *= brute.is_open(TIMES_S)
    np.testing.assert_array_equal(rate_at(windows, scenario.start, TIMES_S), expected)


def test_steps_are_exact_and_average_to_the_rate():
    scenario = pair_scenario(IMAGER, RELAY, {"rates": MODES})
    windows, brute = windows_and_brute(scenario)
    assert windows.rate_steps.notna().any() and "rates" in set(windows.closed_by)
    for window in windows.itertuples():
        steps = steps_of(window)
        assert steps[0][0] == window.start and (len(steps) > 1) == (window.rate_steps is not None)
        gbit = sum((end - start).total_seconds() * gbps for start, end, gbps in steps)
        assert gbit == pytest.approx(window.rate_gbps * window.duration_s)
        inner_s = np.array([(start - scenario.start).total_seconds() for start, *_ in steps[1:]])
        np.testing.assert_allclose(length(brute.relative(inner_s)[0]), 2000, atol=0.001)


def test_published_budgets():
    either = {"photons_per_bit": 1}
    assert received_dbm(Budget(**LIANG, **either), 1550, 5419) == pytest.approx(-32.5, abs=0.05)
    apertures = {"transmit_aperture_mm": 100, "receive_aperture_mm": 100}
    halves = {"transmit_efficiency": 0.5, "receive_efficiency": 0.5}
    budget = Budget(power_dbm=33, losses_db=6, **apertures, **halves, **either)
    assert received_dbm(budget, 1550, 7000) == pytest.approx(-41.83, abs=0.005)


@pytest.mark.parametrize("widths", [0.25, 0.5, 1])
def test_a_beam_has_half_its_power_at_half_its_width(widths):
    aimed = Budget(**GIGGENBACH)
    astray = Budget(**GIGGENBACH, transmit_pointing_error_urad=1000 * widths)
    loss_db = received_dbm(aimed, 1550, 600) - received_dbm(astray, 1550, 600)
    assert 10 ** (-loss_db / 10) == pytest.approx(0.5 ** ((2 * widths) ** 2))


def test_a_constant_range_gets_the_budgets_own_rate():
    apart_deg = np.degrees(2 * np.arcsin(595 / 2 / 42_164))
    leader, follower = (
        [{"geostationary": [{"name": name, "longitude_deg": deg}]}]
        for name, deg in (("a", 0), ("b", apart_deg))
    )
    scenario = pair_scenario(IMAGER, RELAY, {"budget": GIGGENBACH}, imagers=leader, relays=follower)
    (window,) = find_windows(load_satellites(scenario), scenario).itertuples()
    assert window.rate_steps is None and window.rate_gbps == pytest.approx(0.3037, abs=5e-5)


def test_a_smooth_rate_is_never_overstated():
    scenario = pair_scenario(IMAGER, RELAY, {"budget": GIGGENBACH})
    windows, brute = windows_and_brute(scenario)
    true_gbps = 0.3037 * (595 / length(brute.relative(TIMES_S)[0])) ** 2
    share = (rate_at(windows, scenario.start, TIMES_S) / true_gbps)[brute.is_open(TIMES_S)]
    assert 10**-0.05 - 1e-3 < share.min() < share.max() < 1.001


def test_a_budgets_mode_closes_out_to_its_sensitivity():
    budget = LIANG | {"modes": [{"sensitivity_dbm": -35.5, "gbps": 10}], "margin_db": 3}
    scenario = pair_scenario(IMAGER, orbit("relay", 3000, 70), {"budget": budget})
    windows, brute = windows_and_brute(scenario)
    ends_s = (windows.end[windows.closed_by == "rates"] - scenario.start).dt.total_seconds()
    assert len(ends_s) and set(windows.rate_gbps) == {10}
    np.testing.assert_allclose(length(brute.relative(ends_s.to_numpy())[0]), 5419, rtol=0.006)


def test_a_station_follows_the_modes_unless_it_has_a_rate():
    stations = [{"sites": [site("laser", 78, 15), site("radio", 78, 15, rate_gbps=0.9)]}]
    modes = [{"up_to_km": 1000, "gbps": 2.5}, {"up_to_km": 1800, "gbps": 0.625}]
    scenario = pair_scenario(IMAGER, RELAY, {"rates": modes}, stations=stations)
    satellites = load_satellites(scenario)
    windows = find_windows(satellites, scenario)
    view = SkyfieldView(satellites, "imager", "laser", scenario.start)
    elevation_deg, _, range_km = view.look(TIMES_S)
    laser_gbps = np.select([range_km <= 1000, range_km <= 1800], [2.5, 0.625])
    for name, gbps in ("laser", laser_gbps), ("radio", 0.9):
        found_gbps = rate_at(windows[windows.relay == name], scenario.start, TIMES_S)
        np.testing.assert_array_equal(found_gbps, gbps * (elevation_deg >= 5))


@pytest.mark.parametrize("bounds", ["fixed", "data"])
def test_a_clusters_parts_join_into_the_same_file(bounds, tmp_path):
    overrides = {
        "link.rates": MODES,
        "link.margin": "auto",
        "quality.bounds": bounds,
        "relays.0.gateways": {"sites": [site("Redu", 50, 5), site("Perth", -32, 116)]},
        "stations": [{"sites": [site("Svalbard", 78, 15)]}],
    }
    scenario = load_scenario("demo", overrides)
    satellites = load_satellites(scenario).assign(source="real")
    write_windows(satellites, scenario, whole := tmp_path / "whole.parquet")
    parts = {tmp_path / f"{p.start}": p for p in split_search(satellites, scenario, 3)}
    for path, part in parts.items():
        search_part(satellites, scenario, part, path, 1)
    join_parts(satellites, scenario, list(parts), joined := tmp_path / "joined.parquet", None)
    assert len(parts) > 1 and joined.read_bytes() == whole.read_bytes()
    assert pd.read_parquet(whole).rate_steps.notna().any()


def test_modes_and_the_range_limit_explain_each_other(tmp_path):
    def write(link):
        scenario = pair_scenario(IMAGER, RELAY, link)
        write_windows(load_satellites(scenario), scenario, tmp_path / "windows.parquet")

    with pytest.raises(InputError, match=r"slowest mode \(50 km\).* The pairs are [\d,]+ to"):
        write({"rates": [{"up_to_km": 50, "gbps": 1}]})
    with collect_warnings() as warnings:
        write({"rates": MODES, "max_range_km": 3000})
    assert warnings == [
        "link.rates reach 4,000 km, but link.max_range_km ends each window at 3,000"
    ]


def test_steps_and_gateways_run_on_across_a_burn(tmp_path):
    edges_s = [0, 1011, 5555, 4 * 3600]
    stretches = flown(edges_s, {1: 0.05, 2: -0.08})
    (path := tmp_path / "eo.oem").write_text(oem(sampled(edges_s, stretches), REF_FRAME="TEME"))
    modes = [{"up_to_km": 39_000, "gbps": 2}, {"up_to_km": 50_000, "gbps": 0.5}]
    gateways = {"sites": [site("Redu", 50, 5)], "rate_gbps": 1.5}
    relays = [{"geostationary": [{"name": "East", "longitude_deg": 9}], "gateways": gateways}]
    others = {"imagers": [{"file": path}], "relays": relays, "start": EPOCH}
    scenario = pair_scenario(IMAGER, RELAY, {"rates": modes, "margin": "auto"}, **others)
    satellites = load_satellites(scenario)
    windows = find_windows(satellites, scenario)

    imager_km = truth(edges_s, stretches, TIMES_S)[:, :3]
    relay_km = Propagator(satellites).states(EPOCH, TIMES_S)[0][1]
    expected = np.where(length(relay_km - imager_km) <= 39_000, 1.5, 0.5)
    expected *= miss_distance_km(imager_km, relay_km, 80) >= 0
    np.testing.assert_array_equal(rate_at(windows, EPOCH, TIMES_S), expected)
    assert rate_at(windows, EPOCH, np.array(edges_s[1:-1])).all()
    assert set(windows.closed_by) <= {"earth", "horizon"}
    assert 0 < windows.start_margin_s.max() < 2 and 0 < windows.end_margin_s.max() < 2
