"""The places beneath satellites, as nearly as a map can show them."""

from datetime import datetime

import numpy as np
from sgp4.propagation import gstime

from ...data.scenario.fleet import EARTH_RADIUS_KM
from ...orbits.ground.rotation import POLAR_RADIUS_KM, SIDEREAL_DAY_S
from ...orbits.propagation.propagator import julian_date


def ground_points(
    position_km: np.ndarray, origin: datetime, offsets_s: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """WGS84 longitude and latitude, in degrees, beneath TEME positions [..., time, 3]."""
    # UTC stands in for UT1, whose tables are slow to load. They differ by 0.004° of turn at most.
    greenwich = gstime(sum(julian_date(origin))) + 2 * np.pi * offsets_s / SIDEREAL_DAY_S
    x, y, z = np.moveaxis(position_km, -1, 0)
    longitude_deg = (np.degrees(np.arctan2(y, x) - greenwich) + 180) % 360 - 180

    # Bowring's formula.
    equator_km, axis_ratio = EARTH_RADIUS_KM, POLAR_RADIUS_KM / EARTH_RADIUS_KM
    bulge_km = equator_km * (1 - axis_ratio**2)
    from_axis_km = np.hypot(x, y)
    reduced = np.arctan2(z, axis_ratio * from_axis_km)
    latitude = np.arctan2(
        z + bulge_km / axis_ratio * np.sin(reduced) ** 3,
        from_axis_km - bulge_km * np.cos(reduced) ** 3,
    )
    return longitude_deg, np.degrees(latitude)
