"""How far a satellite is above a site's horizon mask.

A mask has corners and steps, so this measure has no second derivative to bound. The search uses a
bound on how far the measure strays from its chord instead.
"""

import math
from collections.abc import Sequence

import numpy as np

from ...data.kernels.compiling import allocation_free, inline
from ..geometry.bounds import direction, extent
from ..geometry.curves import at, between, curve
from ..geometry.vectors import Vector, dot, unit
from .measures import CellGeometry, body_axis_at

AZIMUTH, ELEVATION = range(2)


def skyline_of(points_deg: Sequence[Sequence[float]]) -> np.ndarray:
    """A mask as [point, AZIMUTH or ELEVATION] in radians, by azimuth. Equal azimuths make a step.

    The points are repeated over four turns, so that no range of azimuths needs wrapping.
    """
    points = np.array([*points_deg], float)
    if (np.diff(points[:, AZIMUTH]) <= 0).all():
        points = points[::-1]
    turn, points[:, AZIMUTH] = np.divmod(points[:, AZIMUTH], 360)
    # At north, a point at 360° ends the mask, and so comes before one at 0°.
    points = points[np.lexsort((-turn, points[:, AZIMUTH]))]
    turns = [points + np.array([offset_deg, 0]) for offset_deg in (-720, -360, 0, 360)]
    return np.radians(np.concatenate(turns))


@allocation_free
def height_above(skyline: np.ndarray, zenith: Vector, geometry: CellGeometry, tau: float) -> float:
    """The elevation of the other end less the mask's at that azimuth, in radians."""
    azimuth, elevation = _look(zenith, geometry, tau)
    return elevation - _mask_at(skyline, _point_after(skyline, azimuth), azimuth)


@allocation_free
def height_chord_error(
    skyline: np.ndarray, zenith: Vector, geometry: CellGeometry, low: float, high: float
) -> float:
    """How far `height_above` can be from its chord, for tau from `low` to `high`.

    The line of sight stays within `radius` of where it is in the middle. The elevation is then
    within `radius` of its own chord, and the mask within its relief over the azimuths in reach.
    """
    sight = extent(between(geometry.own.position_km, geometry.other.position_km), low, high)
    east = extent(curve(geometry.own.velocity_km_s), low, high)  # it turns as the site's axes do
    turn_rate = direction(sight[0], sight[1]).slope + direction(east[0], east[1]).slope
    radius = turn_rate * (high - low) / 2
    azimuth, elevation = _look(zenith, geometry, (low + high) / 2)
    spread = math.pi  # near the zenith, any azimuth is in reach
    if radius + abs(elevation) < math.pi / 2:
        spread = math.asin(min(math.sin(radius) / math.cos(elevation), 1.0))
    return radius + _relief(skyline, azimuth - spread, azimuth + spread)


@inline
def _look(zenith: Vector, geometry: CellGeometry, tau: float) -> tuple[float, float]:
    """Azimuth and elevation. A site moves east, so that is its body frame's x axis."""
    sight = unit(at(between(geometry.own.position_km, geometry.other.position_km), tau))
    east = dot(sight, body_axis_at(geometry, tau, (1.0, 0.0, 0.0)))
    north = dot(sight, body_axis_at(geometry, tau, (0.0, zenith[2], -zenith[1])))
    up = dot(sight, body_axis_at(geometry, tau, zenith))
    return math.atan2(east, north), math.atan2(up, math.sqrt(east * east + north * north))


@inline
def _point_after(skyline: np.ndarray, azimuth: float) -> int:
    """The first point past this azimuth, by bisection."""
    before, after = 0, len(skyline) - 1
    while after - before > 1:
        middle = (before + after) // 2
        if skyline[middle, AZIMUTH] > azimuth:
            after = middle
        else:
            before = middle
    return after


@inline
def _mask_at(skyline: np.ndarray, after: int, azimuth: float) -> float:
    first, last = skyline[after - 1], skyline[after]
    share = (azimuth - first[AZIMUTH]) / (last[AZIMUTH] - first[AZIMUTH])
    return first[ELEVATION] + share * (last[ELEVATION] - first[ELEVATION])


@inline
def _relief(skyline: np.ndarray, first: float, last: float) -> float:
    """The mask's highest less its lowest elevation between two azimuths."""
    start, stop = _point_after(skyline, first), _point_after(skyline, last)
    at_first, at_last = _mask_at(skyline, start, first), _mask_at(skyline, stop, last)
    lowest, highest = min(at_first, at_last), max(at_first, at_last)
    for point in range(start, stop):
        lowest = min(lowest, skyline[point, ELEVATION])
        highest = max(highest, skyline[point, ELEVATION])
    return highest - lowest
