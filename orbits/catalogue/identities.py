"""Telling whether sets with one number are of one object.

Simulators number their satellites from 1, or give them all one number. So sets are of one object
only if their orbits agree, and the others get ids such as 1-b and 1-c.
"""

import math
import re
from bisect import bisect, insort
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from operator import attrgetter

import numpy as np
from sgp4.api import WGS72, Satrec

from ..element_set import ElementSet
from ..ephemerides.ephemeris import to_us
from ..ephemerides.osculating import as_element_set
from ..propagation.propagator import MINUTES_PER_DAY, RAD_MIN_PER_REV_DAY
from .designs import letters

# How far one object's sets may differ: at one epoch, and for each day between their epochs. The
# daily figures leave room for orbit raising, and for the last days before a decay.
_INCLINATION_DEG = 0.5, 0.3
_PLANE_DEG = 0.5, 8
_MEAN_MOTION_SHARE = 0.01, 0.03
_POSITION_KM = 20, 5000
# Sets that also share their name may be any distance apart, unless their epochs are the same.
_NAMESAKE_POSITION_KM = 20, 1_000_000

# How many earlier objects a set is compared with. A whole constellation may have one number, and
# comparing all its pairs would take too long.
_COMPARED = 10

_EPOCH = attrgetter("epoch")
_SUFFIXED = re.compile(r"(-?\d+)-[a-z]+")
_SGP4_ORIGIN_UNIX_DAYS = -7306


@dataclass
class _Object:
    sets: list[ElementSet]
    id: str = ""

    def nearest(self, other: ElementSet) -> ElementSet:
        place = bisect(self.sets, other.epoch, key=_EPOCH)
        neighbours = self.sets[max(place - 1, 0) : place + 1]
        return min(neighbours, key=lambda e: abs(e.epoch - other.epoch))


class Identities:
    """Gives out ids to the sets of one file after another. The first object keeps the number."""

    def __init__(self) -> None:
        self._by_orbit: dict[tuple[object, ...], _Object] = {}
        self._by_number: defaultdict[str, list[_Object]] = defaultdict(list)
        self._by_name: defaultdict[tuple[str, str], list[_Object]] = defaultdict(list)
        self._given: defaultdict[str, list[str]] = defaultdict(list)

    def assign(self, sets: Sequence[ElementSet]) -> list[ElementSet]:
        # Go in order of epoch, so that each set is compared with the one nearest to it in time.
        objects = {e: self._object_of(e) for e in sorted(sets, key=_EPOCH)}
        for elements in sets:
            if not (found := objects[elements]).id:
                earlier = self._given[elements.id]
                found.id = elements.id + (f"-{letters(len(earlier)).lower()}" if earlier else "")
                earlier.append(elements.name)
        return [e if objects[e].id == e.id else e._replace(id=objects[e].id) for e in sets]

    def name_of(self, number: str) -> str:
        return self._given[number][0]

    def _object_of(self, elements: ElementSet) -> _Object:
        if known := self._by_orbit.get(orbit := (elements.id, *elements[3:9])):
            return known
        namesakes = self._by_name[elements.id, elements.name]
        for known in [*namesakes[-_COMPARED:], *self._by_number[elements.id][:_COMPARED]]:
            if orbits_agree(known.nearest(elements), elements):
                insort(known.sets, elements, key=_EPOCH)
                break
        else:
            known = _Object([elements])
            self._by_number[elements.id].append(known)
            namesakes.append(known)
        return self._by_orbit.setdefault(orbit, known)


def number_of(id_: str) -> str:
    """The catalogue number that an id was made from."""
    return parts[1] if (parts := _SUFFIXED.fullmatch(id_)) else id_


def orbits_agree(known: ElementSet, new: ElementSet) -> bool:
    """Whether one object could have both orbits, given the time between their epochs."""
    are_ephemerides = known.ephemeris is not None and new.ephemeris is not None
    launches = {re.sub(r"\W", "", elements.designator.upper()) for elements in (known, new)}
    if are_ephemerides and len(launches - {""}) > 1:  # two designators, so two objects
        return False
    age_days = abs(new.epoch - known.epoch).total_seconds() / 86_400
    known = _described_near(known, new)
    new = _described_near(new, known)
    days = (new.epoch - known.epoch).total_seconds() / 86_400

    def within(difference: float, limit: tuple[float, float]) -> bool:
        return not abs(difference) > limit[0] + limit[1] * age_days

    if not (
        within(new.inclination_deg - known.inclination_deg, _INCLINATION_DEG)
        and within(new.mean_motion_rev_day / known.mean_motion_rev_day - 1, _MEAN_MOTION_SHARE)
    ):
        return False
    (known_km, known_normal), (new_km, new_normal) = _state(known, days), _state(new, 0)
    tilt_deg = math.degrees(math.dist(known_normal, new_normal))
    are_namesakes = known.name == new.name and not are_ephemerides
    limit_km = _NAMESAKE_POSITION_KM if are_namesakes else _POSITION_KM
    return within(tilt_deg, _PLANE_DEG) and within(math.dist(known_km, new_km), limit_km)


def _described_near(elements: ElementSet, other: ElementSet) -> ElementSet:
    if elements.ephemeris is None:
        return elements
    return as_element_set(elements.ephemeris, elements.id, elements.name, "", to_us(other.epoch))


@lru_cache(maxsize=20_000)
def _state(e: ElementSet, days: float) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """The position and the orbit's unit normal, `days` after the epoch."""
    if e.ephemeris and days == 0:  # SGP4 would put osculating elements up to 20 km off
        state = e.ephemeris.states(to_us(e.epoch), np.zeros(1))[0]
        position_km, velocity_km_s = tuple(state[:3].tolist()), state[3:]
    else:
        position_km, velocity_km_s = _without_drag(e, days)
    normal = np.cross(position_km, velocity_km_s)
    return position_km, tuple((normal / np.linalg.norm(normal)).tolist())


def _without_drag(e: ElementSet, days: float) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """SGP4's position and velocity. Drag is left out, as it could end the orbit on the way."""
    record = Satrec()
    epoch_days = e.epoch.timestamp() / 86_400 - _SGP4_ORIGIN_UNIX_DAYS
    angles = np.radians([e.arg_perigee_deg, e.inclination_deg, e.mean_anomaly_deg])
    motion, node = e.mean_motion_rev_day * RAD_MIN_PER_REV_DAY, math.radians(e.raan_deg)
    record.sgp4init(WGS72, "i", 0, epoch_days, 0, 0, 0, e.eccentricity, *angles, motion, node)
    return record.sgp4_tsince(days * MINUTES_PER_DAY)[1:]
