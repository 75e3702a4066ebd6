"""From SGP4's TEME frame to the frames that maps and other tools use, through skyfield."""

from datetime import datetime

import numpy as np
from skyfield.sgp4lib import TEME

from ..data.scenario.fleet import EARTH_RADIUS_KM
from ..orbits.ground.rotation import POLAR_RADIUS_KM, sidereal_angle, timescale

_DAY_S = 86_400


def teme_to_gcrf(origin: datetime, offsets_s: np.ndarray) -> np.ndarray:
    """Rotation matrices [time, 3, 3] into the Earth-centred frame with ICRF axes."""
    times = timescale().from_datetime(origin) + offsets_s / _DAY_S
    return TEME.rotation_at(times).transpose()


def ground_points(
    position_km: np.ndarray, origin: datetime, offsets_s: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """WGS84 longitude and latitude, in degrees, beneath TEME positions [..., time, 3]."""
    greenwich = sidereal_angle(origin, offsets_s)
    x, y, z = np.moveaxis(position_km, -1, 0)
    longitude_deg = (np.degrees(np.arctan2(y, x) - greenwich) + 180) % 360 - 180

    # Bowring's formula. Skyfield's own route evaluates nutation, only for it to cancel out.
    equator_km, axis_ratio = EARTH_RADIUS_KM, POLAR_RADIUS_KM / EARTH_RADIUS_KM
    bulge_km = equator_km * (1 - axis_ratio**2)
    from_axis_km = np.hypot(x, y)
    reduced = np.arctan2(z, axis_ratio * from_axis_km)
    latitude = np.arctan2(
        z + bulge_km / axis_ratio * np.sin(reduced) ** 3,
        from_axis_km - bulge_km * np.cos(reduced) ** 3,
    )
    return longitude_deg, np.degrees(latitude)
