"""The Earth as an obstacle.

Stretching z turns the ellipsoid into a sphere and keeps straight lines straight. Satellites at p
and q, with tangents to that sphere of lengths Lp and Lq, see each other when
p.q + Lp Lq >= radius^2. The left side is smooth, and is the dot product of the two "limb vectors"
(p, Lp) and (q, Lq). So its bound is a product of two bounds, each worked out once per satellite.
"""

import math
from typing import NamedTuple

from ...data.kernels.compiling import inline
from ...data.scenario.fleet import EARTH_RADIUS_KM
from ...orbits.ground.rotation import POLAR_RADIUS_KM
from .bounds import Bound, whole_cell
from .curves import Curve
from .vectors import Vector, dot


class Ellipsoid(NamedTuple):
    radius_km: float
    stretch: float

    @classmethod
    def wgs84(cls, grown_km: float = 0) -> "Ellipsoid":
        radius_km = EARTH_RADIUS_KM + grown_km
        return cls(radius_km, radius_km / (POLAR_RADIUS_KM + grown_km))


@inline
def stretched(point: Vector, earth: Ellipsoid) -> Vector:
    return point[0], point[1], point[2] * earth.stretch


@inline
def tangent_squared(stretched_point: Vector, earth: Ellipsoid) -> float:
    """The squared length of the tangent from a point to the sphere. Negative inside it."""
    return dot(stretched_point, stretched_point) - earth.radius_km**2


@inline
def clearance(one: Vector, other: Vector, earth: Ellipsoid) -> float:
    """At least zero when the segment between two points clears the ellipsoid."""
    p, q = stretched(one, earth), stretched(other, earth)
    p_tangent, q_tangent = tangent_squared(p, earth), tangent_squared(q, earth)
    if p_tangent < 0 or q_tangent < 0:
        return -1.0
    return dot(p, q) + math.sqrt(p_tangent * q_tangent) - earth.radius_km**2


@inline
def limb_bound(position: Curve, earth: Ellipsoid) -> Bound:
    """The bound of a satellite's limb vector over a cell."""
    p0, p1 = stretched(position[0], earth), stretched(position[1], earth)
    p2, p3 = stretched(position[2], earth), stretched(position[3], earth)
    p4, p5 = stretched(position[4], earth), stretched(position[5], earth)
    path = whole_cell((p0, p1, p2, p3, p4, p5))

    # The squared tangent is a polynomial too. On a circular orbit its terms nearly cancel, so
    # bounding them directly is far tighter than the product rule.
    middle = tangent_squared(p0, earth)
    terms = (
        2 * dot(p0, p1),
        2 * dot(p0, p2) + dot(p1, p1),
        2 * (dot(p0, p3) + dot(p1, p2)),
        2 * (dot(p0, p4) + dot(p1, p3)) + dot(p2, p2),
        2 * (dot(p0, p5) + dot(p1, p4) + dot(p2, p3)),
        2 * (dot(p1, p5) + dot(p2, p4)) + dot(p3, p3),
        2 * (dot(p2, p5) + dot(p3, p4)),
        2 * dot(p3, p5) + dot(p4, p4),
        2 * dot(p4, p5),
        dot(p5, p5),
    )
    variation = slope = second_derivative = 0.0
    for index in range(len(terms)):
        size, power = abs(terms[index]), index + 1
        variation += size
        slope += power * size
        second_derivative += power * index * size

    if middle + variation < 0:  # inside throughout, so the clearance is constant
        return Bound(0.0, 0.0, 0.0)
    if middle - variation <= 0:  # it may cross the surface, where the tangent is not smooth
        return Bound(math.inf, math.inf, math.inf)
    per_tangent = 1 / math.sqrt(middle - variation)
    tangent_slope = slope / 2 * per_tangent
    tangent_second_derivative = (second_derivative / 2 + tangent_slope**2) * per_tangent
    return Bound(
        math.sqrt(earth.radius_km**2 + 2 * (middle + variation)),
        math.sqrt(path.slope**2 + tangent_slope**2),
        math.sqrt(path.second_derivative**2 + tangent_second_derivative**2),
    )
