"""Designed constellations as SGP4 mean elements, with no drag."""

from collections.abc import Iterator
from datetime import datetime

from ...data.scenario.fleet import EARTH_RADIUS_KM, Orbit, Walker
from ..element_set import ElementSet, mean_motion_rev_day


def walker_sets(walker: Walker, epoch: datetime, default_prefix: str) -> Iterator[ElementSet]:
    """Satellites named by plane and slot, such as R01-01."""
    prefix = default_prefix if walker.prefix is None else walker.prefix
    spread_deg = 360 if walker.pattern == "delta" else 180
    total = walker.planes * walker.per_plane
    plane_digits, slot_digits = (max(2, len(str(n))) for n in (walker.planes, walker.per_plane))
    for plane in range(walker.planes):
        for slot in range(walker.per_plane):
            name = f"{prefix}{plane + 1:0{plane_digits}}-{slot + 1:0{slot_digits}}"
            steps = (slot * walker.planes + plane * walker.phasing) % total
            yield ElementSet(
                id=name,
                name=name,
                epoch=epoch,
                mean_motion_rev_day=mean_motion_rev_day(EARTH_RADIUS_KM + walker.altitude_km),
                eccentricity=0.0,
                inclination_deg=walker.inclination_deg,
                raan_deg=(walker.raan_deg + spread_deg * plane / walker.planes) % 360,
                arg_perigee_deg=0.0,
                mean_anomaly_deg=360 * steps / total,
                plane=plane + 1,
                slot=slot + 1,
            )


def walker_prefix(role: str, earlier_walkers: int) -> str:
    """R for the first Walker group of relays, then RB, RC and so on; I, IB, IC for imagers."""
    return role[0].upper() + letters(earlier_walkers)


def letters(number: int) -> str:
    """Nothing for 0, then B, C and so on to Z, BA and BB."""
    text = ""
    while number:
        number, letter = divmod(number, 26)
        text = chr(ord("A") + letter) + text
    return text


def orbit_set(orbit: Orbit, epoch: datetime) -> ElementSet:
    return ElementSet(
        id=orbit.name,
        name=orbit.name,
        epoch=epoch,
        mean_motion_rev_day=mean_motion_rev_day(EARTH_RADIUS_KM + orbit.altitude_km),
        eccentricity=orbit.eccentricity,
        inclination_deg=orbit.inclination_deg,
        raan_deg=orbit.raan_deg % 360,
        arg_perigee_deg=orbit.arg_perigee_deg % 360,
        mean_anomaly_deg=orbit.anomaly_deg % 360,
    )
