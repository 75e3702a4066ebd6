"""Points that are fixed to the turning Earth, in SGP4's TEME frame."""

import math
from datetime import datetime

import numpy as np
import pandas as pd

from ...data.scenario.fleet import EARTH_RADIUS_KM
from .earth_orientation import timescale

PLACE = ["latitude_deg", "longitude_deg", "altitude_m"]
POLAR_RADIUS_KM = EARTH_RADIUS_KM * (1 - 1 / 298.257223563)
SIDEREAL_DAY_S = 86_164.0905

_SPIN_RAD_S = 2 * math.pi / SIDEREAL_DAY_S


def earth_fixed_km(rows: pd.DataFrame) -> np.ndarray:
    """Each row's place, as [row, 3] in Earth-fixed axes. NaN for a row that has an orbit."""
    if PLACE[0] not in rows:
        return np.full((len(rows), 3), np.nan)
    latitude_deg, longitude_deg, altitude_m = (rows[name].to_numpy(float) for name in PLACE)
    latitude, longitude = np.radians(latitude_deg), np.radians(longitude_deg)
    axis_ratio_squared = (POLAR_RADIUS_KM / EARTH_RADIUS_KM) ** 2
    normal_km = EARTH_RADIUS_KM / np.sqrt(1 - (1 - axis_ratio_squared) * np.sin(latitude) ** 2)
    from_axis_km = (normal_km + altitude_m / 1000) * np.cos(latitude)
    z_km = (normal_km * axis_ratio_squared + altitude_m / 1000) * np.sin(latitude)
    return np.column_stack(
        [from_axis_km * np.cos(longitude), from_axis_km * np.sin(longitude), z_km]
    )


def sidereal_angle(origin: datetime, offsets_s: np.ndarray) -> np.ndarray:
    """How far Greenwich has turned from TEME's x axis, in radians."""
    from skyfield.sgp4lib import theta_GMST1982

    times = timescale().from_datetime(origin) + np.asarray(offsets_s, float) / 86_400
    return theta_GMST1982(times.whole, times.ut1_fraction)[0]


def turning_axes(origin: datetime, offsets_s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The Earth's axes in TEME and their rates per second, each as [axis, time, 3].

    Polar motion, which moves a site by about 10 m, is left out.
    """
    angle = sidereal_angle(origin, offsets_s)
    cos, sin, zero = np.cos(angle), np.sin(angle), np.zeros_like(angle)
    x, y = np.column_stack([cos, sin, zero]), np.column_stack([-sin, cos, zero])
    z = np.column_stack([zero, zero, zero + 1])
    return np.array([x, y, z]), _SPIN_RAD_S * np.array([y, -x, 0 * z])
