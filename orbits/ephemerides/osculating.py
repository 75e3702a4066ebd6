"""The rough elements that describe an ephemeris in tables and summaries."""

import math

import numpy as np

from ..element_set import EARTH_MU_KM3_S2, ElementSet, mean_motion_rev_day
from .ephemeris import Ephemeris, to_time

# A path that escapes is described as a long ellipse.
_LONGEST_AXIS_KM, _MOST_ECCENTRICITY = 4e6, 0.9999


def as_element_set(
    ephemeris: Ephemeris, id_: str, name: str, designator: str = "", near_us: int | None = None
) -> ElementSet:
    """The osculating elements at its start, or at the time that it covers nearest to `near_us`."""
    wanted_us = ephemeris.arcs[0].from_us if near_us is None else near_us
    nearest = (min(max(wanted_us, first), last) for first, last in ephemeris.spans_us)
    epoch_us = min(nearest, key=lambda time_us: abs(time_us - wanted_us))
    position_km, velocity_km_s = ephemeris.states(epoch_us, np.zeros(1)).reshape(2, 3)

    radius_km, momentum = math.hypot(*position_km), np.cross(position_km, velocity_km_s)
    per_axis = 2 / radius_km - math.hypot(*velocity_km_s) ** 2 / EARTH_MU_KM3_S2
    to_perigee = np.cross(velocity_km_s, momentum) / EARTH_MU_KM3_S2 - position_km / radius_km
    eccentricity = min(math.hypot(*to_perigee), _MOST_ECCENTRICITY)
    raan = math.atan2(momentum[0], -momentum[1])
    to_node = np.array([math.cos(raan), math.sin(raan), 0])
    past_node = np.cross(momentum, to_node) / (math.hypot(*momentum) or 1)
    perigee = math.atan2(to_perigee @ past_node, to_perigee @ to_node)
    true = math.atan2(position_km @ past_node, position_km @ to_node) - perigee
    eccentric = math.atan2(
        math.sqrt(1 - eccentricity**2) * math.sin(true), eccentricity + math.cos(true)
    )
    return ElementSet(
        id=id_,
        name=name,
        epoch=to_time(epoch_us),
        mean_motion_rev_day=mean_motion_rev_day(1 / max(per_axis, 1 / _LONGEST_AXIS_KM)),
        eccentricity=eccentricity,
        inclination_deg=math.degrees(math.atan2(math.hypot(*momentum[:2]), momentum[2])),
        raan_deg=math.degrees(raan) % 360,
        arg_perigee_deg=math.degrees(perigee) % 360,
        mean_anomaly_deg=math.degrees(eccentric - eccentricity * math.sin(eccentric)) % 360,
        designator=designator,
        ephemeris=ephemeris,
    )
