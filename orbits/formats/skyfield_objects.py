"""Taking the elements out of a skyfield `EarthSatellite`."""

import math
from datetime import timedelta
from typing import TYPE_CHECKING

from ...data.errors import InputError
from ...data.reading.text import clean
from ..element_set import ElementSet
from ..ephemerides.ephemeris import UNIX_EPOCH, UNIX_EPOCH_JD
from ..propagation.propagator import MINUTES_PER_DAY, RAD_MIN_PER_REV_DAY
from .tle import SGP4_EPHEMERIS_TYPES, designator

if TYPE_CHECKING:
    from skyfield.api import EarthSatellite


def from_skyfield(satellite: "EarthSatellite") -> ElementSet:
    if not hasattr(satellite, "model"):
        raise InputError(f"Expected a skyfield EarthSatellite, not {type(satellite).__name__}")
    model = satellite.model
    days = timedelta(model.jdsatepoch - UNIX_EPOCH_JD) + timedelta(model.jdsatepochF)
    try:
        if str(model.ephtype) not in SGP4_EPHEMERIS_TYPES:
            raise ValueError(f"ephemeris type {model.ephtype} is not SGP4")
        return ElementSet(
            id=str(model.satnum),
            name=clean(satellite.name or "") or str(model.satnum),
            epoch=UNIX_EPOCH + days,
            mean_motion_rev_day=model.no_kozai / RAD_MIN_PER_REV_DAY,
            eccentricity=model.ecco,
            inclination_deg=math.degrees(model.inclo),
            raan_deg=math.degrees(model.nodeo),
            arg_perigee_deg=math.degrees(model.argpo),
            mean_anomaly_deg=math.degrees(model.mo),
            bstar=model.bstar,
            mean_motion_dot=model.ndot / RAD_MIN_PER_REV_DAY * MINUTES_PER_DAY,
            mean_motion_ddot=model.nddot / RAD_MIN_PER_REV_DAY * MINUTES_PER_DAY**2,
            designator=designator(model.intldesg),
        ).checked()
    except ValueError as error:
        raise InputError(f"EarthSatellite {satellite.name or model.satnum}: {error}") from None
