"""The places beneath satellites."""

from datetime import datetime

import numpy as np

from ...data.scenario.fleet import EARTH_RADIUS_KM
from ...orbits.ground.rotation import POLAR_RADIUS_KM, sidereal_angle


def ground_points(
    position_km: np.ndarray, origin: datetime, offsets_s: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """WGS84 longitude and latitude, in degrees, beneath TEME positions [..., time, 3]."""
    greenwich = sidereal_angle(origin, offsets_s)
    x, y, z = np.moveaxis(position_km, -1, 0)
    longitude_deg = (np.degrees(np.arctan2(y, x) - greenwich) + 180) % 360 - 180

    # Geodetic latitude, by one step of Bowring's formula.
    equator_km, axis_ratio = EARTH_RADIUS_KM, POLAR_RADIUS_KM / EARTH_RADIUS_KM
    bulge_km = equator_km * (1 - axis_ratio**2)
    from_axis_km = np.hypot(x, y)
    reduced = np.arctan2(z, axis_ratio * from_axis_km)
    latitude = np.arctan2(
        z + bulge_km / axis_ratio * np.sin(reduced) ** 3,
        from_axis_km - bulge_km * np.cos(reduced) ** 3,
    )
    return longitude_deg, np.degrees(latitude)
