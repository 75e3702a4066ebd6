"""Where the Sun is."""

from datetime import datetime

import numpy as np

from ..ground.earth_orientation import timescale

_HOUR_S = 3600


def sun_positions_km(origin: datetime, offsets_s: np.ndarray) -> np.ndarray:
    """The apparent Sun from the Earth's centre, in TEME, as [time, 3]. Needs no download.

    It is computed on the hour, and interpolating between hours turns it by under 1e-8 rad.
    """
    from astropy.coordinates import get_sun
    from astropy.time import Time
    from skyfield.sgp4lib import TEME

    unix_s = origin.timestamp() + offsets_s
    hours = np.arange(unix_s.min() // _HOUR_S, unix_s.max() // _HOUR_S + 2)
    times = timescale().utc(1970, 1, 1 + hours // 24, hours % 24)
    # Given TDB, astropy looks up neither leap seconds nor the Earth's orientation.
    sun = get_sun(Time(times.tdb, format="jd", scale="tdb"))
    gcrs_km = sun.cartesian.xyz.to_value("km")  # pyright: ignore
    teme_km = np.einsum("ijt,jt->it", TEME.rotation_at(times), gcrs_km)
    return np.column_stack([np.interp(unix_s, hours * _HOUR_S, axis) for axis in teme_km])
