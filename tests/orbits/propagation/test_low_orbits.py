"""The compiled SGP4 for low orbits, against the sgp4 library."""

import math
from datetime import UTC, datetime

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sgp4.api import WGS72, Satrec

from lightpass.orbits.propagation import low_orbits
from lightpass.orbits.propagation.low_orbits import sample_states
from lightpass.orbits.propagation.trigonometry import sin_cos
from support.orbits_and_terminals import EARTH_KM, real

EPOCH_DAYS, EPOCH = 27_876.25, datetime(2026, 4, 27, 6, tzinfo=UTC)
OFFSETS_S = np.linspace(-30, 30, 61) * 86_400 + 17


def record(perigee_km=500, eccentricity=0.001, inclination_deg=53, bstar=1e-4, angles=(1, 2, 3)):
    axis_km = (EARTH_KM + perigee_km) / (1 - eccentricity)
    motion = 60 * math.sqrt(398_600.8 / axis_km**3)
    shape = eccentricity, angles[0], math.radians(inclination_deg), angles[1], motion, angles[2]
    satellite = Satrec()
    satellite.sgp4init(WGS72, "i", 0, EPOCH_DAYS, bstar, 0, 0, *shape)
    return satellite


def assert_agrees(records):
    for satellite, states in zip(records, sample_states(records, EPOCH, OFFSETS_S), strict=True):
        results = [satellite.sgp4_tsince(offset_s / 60) for offset_s in OFFSETS_S]
        expected = np.array([[np.nan] * 6 if error else r + v for error, r, v in results]).T
        np.testing.assert_allclose(states[:3], expected[:3], rtol=0, atol=1e-6)
        np.testing.assert_allclose(states[3:], expected[3:], rtol=0, atol=1e-9)


@settings(max_examples=400)
@given(
    perigee_km=real(300, 900, "low") | real(300, 5000, "high"),
    eccentricity=st.sampled_from([0, 1e-4]) | real(0, 2e-4) | real(0, 0.01) | real(0, 0.15),
    inclination_deg=st.sampled_from([0, 90, 180]) | real(0, 180, "inclination"),
    bstar=st.just(0) | real(-1e-4, 1e-3, "drag"),
    angles=st.tuples(*(real(0, math.tau, salt) for salt in "abc")),
)
def test_any_low_orbit_agrees_within_a_millimetre(**elements):
    assert_agrees([record(**elements)])


def test_only_other_orbits_go_to_the_library(monkeypatch):
    round_and_low = [record(), record(1200, 0.09), record(240, bstar=0)]
    others = [record(200, bstar=0), record(500, 0.2), record(35_786), record(500, 0.7)]
    asked, propagate = [], low_orbits.propagate
    monkeypatch.setattr(
        low_orbits, "propagate", lambda some, *times: asked.extend(some) or propagate(some, *times)
    )
    assert_agrees([others[0], *round_and_low, *others[1:]])
    assert asked == others


def test_a_decayed_orbit_has_no_states():
    falling, minutes = record(300, bstar=0.01), np.arange(0, 15_000.0, 50)
    failed = [falling.sgp4_tsince(minute)[0] != 0 for minute in minutes]
    assert any(failed) and not failed[0]
    assert np.isnan(sample_states([falling], EPOCH, minutes * 60)[0]).tolist() == [failed] * 6


@given(real(-1e5, 1e5) | real(-7, 7))
def test_sines_and_cosines(angle):
    tolerance = 2e-15 * max(1, abs(angle))
    assert sin_cos(angle) == pytest.approx((math.sin(angle), math.cos(angle)), abs=tolerance)
