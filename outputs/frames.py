"""From SGP4's TEME frame to the frames that maps and other tools use, through skyfield."""

from datetime import datetime
from functools import cache
from typing import Any

import numpy as np
from skyfield.api import load, wgs84
from skyfield.sgp4lib import TEME, theta_GMST1982
from skyfield.timelib import Time, Timescale

_DAY_S = 86_400


def teme_to_gcrf(origin: datetime, offsets_s: np.ndarray) -> np.ndarray:
    """Rotation matrices [time, 3, 3] into the Earth-centred frame with ICRF axes."""
    return TEME.rotation_at(_times(origin, offsets_s)).transpose()


def ground_points(
    position_km: np.ndarray, origin: datetime, offsets_s: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """WGS84 longitude and latitude, in degrees, beneath TEME positions [..., time, 3]."""
    times: Any = _times(origin, offsets_s)
    sidereal_angle, _ = theta_GMST1982(times.whole, times.ut1_fraction)
    x, y, z = np.moveaxis(position_km, -1, 0)
    longitude_deg = (np.degrees(np.arctan2(y, x) - sidereal_angle) + 180) % 360 - 180

    # Bowring's formula. Skyfield's own route evaluates nutation, only for it to cancel out.
    equator_km, axis_ratio = np.asarray(wgs84.radius.km), 1 - 1 / wgs84.inverse_flattening
    bulge_km = equator_km * (1 - axis_ratio**2)
    from_axis_km = np.hypot(x, y)
    reduced = np.arctan2(z, axis_ratio * from_axis_km)
    latitude = np.arctan2(
        z + bulge_km / axis_ratio * np.sin(reduced) ** 3,
        from_axis_km - bulge_km * np.cos(reduced) ** 3,
    )
    return longitude_deg, np.degrees(latitude)


def _times(origin: datetime, offsets_s: np.ndarray) -> Time:
    return _timescale().from_datetime(origin) + offsets_s / _DAY_S


@cache
def _timescale() -> Timescale:
    return load.timescale(builtin=True)
