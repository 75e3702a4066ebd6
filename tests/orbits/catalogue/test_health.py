from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sgp4.api import Satrec

from lightpass.data.scenario.fleet import ElementSettings
from lightpass.orbits import load_satellites
from lightpass.orbits.catalogue.status import with_status
from lightpass.orbits.element_set import to_table
from lightpass.orbits.formats.element_files import parse_elements
from support import SHARED, needs_shared
from support.readers import EPOCH, file_scenario, tle

HOUR = timedelta(hours=1)
SINKING = tle(motion=15.6, bstar=0.04, inc=70)


def status(folder, text, start, hours):
    """The row of the satellite in `text`. A healthy companion keeps the run alive."""
    scenario = file_scenario(folder, text + tle(9, "OK", epoch=start, bstar=0), start, hours=hours)
    return load_satellites(scenario).iloc[0]


def brute_force(text, hours):
    """SGP4's errors and radii, at hours from the epoch."""
    record = Satrec.twoline2rv(*text.splitlines())
    days = np.full(len(hours), record.jdsatepoch)
    errors, position_km, _ = record.sgp4_array(days, record.jdsatepochF + hours / 24)
    return errors, np.linalg.norm(position_km, axis=1)


def test_a_decayed_satellite_does_not_return(tmp_path):
    hours = np.arange(0, 1000, 0.01)
    failing = hours[brute_force(SINKING, hours)[0] != 0]
    decay_h, return_h = failing[0], failing[-1] + 1
    assert return_h < 900

    during = status(tmp_path, SINKING, EPOCH, 1000)
    assert (during["status"], during["reason"][:6]) == ("partial", "decays")
    assert decay_h - 6 < (during["usable_until"] - EPOCH) / HOUR < decay_h
    assert status(tmp_path, SINKING, EPOCH + 24 * HOUR, 500)["reason"] == during["reason"]
    assert status(tmp_path, SINKING, EPOCH + return_h * HOUR, 1)["status"] == "excluded"
    assert status(tmp_path, SINKING, EPOCH, 24)["status"] == "active"


def test_a_failure_before_the_epoch(tmp_path):
    rising = tle(motion=15.6, bstar=-0.04, inc=70)
    row = status(tmp_path, rising, EPOCH - 900 * HOUR, 1000)
    assert row["status"] == "partial" and row["usable_from"] < EPOCH
    assert status(tmp_path, rising, EPOCH - 900 * HOUR, 24)["status"] == "excluded"


@pytest.mark.parametrize(("motion", "ecc"), [(1.0027, 0), (2.006, 0.72), (2.27, 0.728), (0.3, 0.8)])
def test_high_orbits_are_sound(tmp_path, motion, ecc):
    text = tle(motion=motion, ecc=ecc, inc=63.4, bstar=0)
    assert status(tmp_path, text, EPOCH + 48 * HOUR, 48)["status"] == "active"


@settings(max_examples=80)
@given(
    motion=st.floats(14, 16.4),
    ecc=st.sampled_from([0, 0.0005, 0.003, 0.02]),
    bstar=st.sampled_from([1e-4, 2e-3, 0.03, 0.5, -2e-3, -0.05]),
    start_h=st.integers(-700, 700),
)
def test_the_usable_time_is_sound(motion, ecc, bstar, start_h):
    text = tle(motion=motion, ecc=ecc, bstar=bstar)
    table = to_table(parse_elements(text, "made").sets).assign(source="made")
    row = with_status(table, EPOCH + start_h * HOUR, 48, ElementSettings()).iloc[0]
    first_h, last_h = (
        default if pd.isna(time) else (time - EPOCH) / HOUR
        for time, default in [(row["usable_from"], start_h), (row["usable_until"], start_h + 48)]
    )
    approach = np.linspace(min(0, first_h), max(0, last_h), 5000)
    errors, radius_km = brute_force(text, np.r_[approach, np.arange(first_h, last_h, 1 / 360)])
    if row["status"] == "excluded":
        assert errors.any() or radius_km.min() < 6450 or np.ptp(radius_km) > 200
    else:
        assert not errors.any() and radius_km.max() < 8500


@needs_shared
@pytest.mark.parametrize(
    ("case", "start", "hours", "expected"),
    [
        ("01_garbage_error0", "2025-03-20T21:00Z", 24, "excluded"),
        ("02_decays_then_returns", "2026-04-27T12:00Z", 170, "active"),
        ("02_decays_then_returns", "2026-04-27T12:00Z", 181, "partial"),
        ("02_decays_then_returns", "2026-05-20T00:00Z", 24, "excluded"),
    ],
)
def test_real_cases(tmp_path, case, start, hours, expected):
    text = (SHARED / f"elements/cases/{case}.tle").read_text().rstrip() + "\n"
    assert status(tmp_path, text, pd.Timestamp(start).to_pydatetime(), hours)["status"] == expected
