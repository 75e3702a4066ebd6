"""The Earth's rotation, against astropy on the same IERS table."""

from datetime import UTC, datetime

import numpy as np
import pytest
from astropy import units
from astropy.time import Time
from astropy.utils import iers
from skyfield.api import load

from lightpass.orbits.ground.earth_orientation import timescale
from lightpass.orbits.ground.rotation import sidereal_angle


@pytest.mark.filterwarnings("ignore")
def test_sidereal_angle_in_the_past_in_predictions_and_beyond_the_table():
    origin = datetime(2016, 6, 1, 3, tzinfo=UTC)
    offsets_s = np.arange(0, 20 * 365, 97.3) * 86_400
    with iers.conf.set_temp("auto_download", False), iers.conf.set_temp("auto_max_age", None):
        times = Time(origin) + offsets_s * units.s
        expected = times.sidereal_time("mean", "greenwich", model="IAU1982").rad
    error_rad = np.angle(np.exp(1j * (sidereal_angle(origin, offsets_s) - expected)))
    assert np.abs(error_rad).max() * 7e6 < 0.5  # metres, at a low orbit


def test_leap_seconds_are_those_that_skyfield_knows():
    known = load.timescale()
    for name in "leap_dates", "leap_offsets":
        expected = getattr(known, name)
        np.testing.assert_array_equal(getattr(timescale(), name)[: len(expected)], expected)
