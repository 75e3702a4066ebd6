"""From SGP4's TEME frame to the one that other tools use, through skyfield."""

from datetime import datetime

import numpy as np
from skyfield.sgp4lib import TEME

from ..orbits.ground.earth_orientation import timescale

_DAY_S = 86_400


def teme_to_gcrf(origin: datetime, offsets_s: np.ndarray) -> np.ndarray:
    """Rotation matrices [time, 3, 3] into the Earth-centred frame with ICRF axes."""
    times = timescale().from_datetime(origin) + offsets_s / _DAY_S
    return TEME.rotation_at(times).transpose()
