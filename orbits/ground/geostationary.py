"""Relays that keep their station over one longitude."""

import math
from datetime import datetime

import numpy as np

from ...data.scenario.fleet import EARTH_RADIUS_KM, Geostationary
from ..element_set import ElementSet, semi_major_axis_km
from .rotation import SIDEREAL_DAY_S, sidereal_angle

_TURNS_A_DAY = 86_400 / SIDEREAL_DAY_S
ALTITUDE_M = 1000 * (semi_major_axis_km(_TURNS_A_DAY) - EARTH_RADIUS_KM)


def geostationary_set(slot: Geostationary, epoch: datetime) -> ElementSet:
    """Elements for tools that need some. They drift, which the relay itself does not."""
    greenwich_deg = math.degrees(sidereal_angle(epoch, np.zeros(1))[0])
    return ElementSet(
        id=slot.name,
        name=slot.name,
        epoch=epoch,
        mean_motion_rev_day=_TURNS_A_DAY,
        eccentricity=0.0,
        inclination_deg=0.0,
        raan_deg=0.0,
        arg_perigee_deg=0.0,
        mean_anomaly_deg=(greenwich_deg + slot.longitude_deg) % 360,
    )
