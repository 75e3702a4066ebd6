"""What SGP4 works out once for a low orbit.

The symbols are those of Spacetrack Report No. 3, in Earth radii, minutes and radians.
"""

import math
from typing import NamedTuple

from sgp4.earth_gravity import wgs72

from ...data.kernels.compiling import allocation_free

RADIUS_KM, KE, J2, J3_PER_J2 = wgs72.radiusearthkm, wgs72.xke, wgs72.j2, wgs72.j3oj2

_ATMOSPHERE_BASE = 1 + 78 / RADIUS_KM
_ATMOSPHERE_DEPTH = 42 / RADIUS_KM

Quartic = tuple[float, float, float, float]


class Orbit(NamedTuple):
    """Mean elements at epoch, and their rates under gravity."""

    axis: float
    eccentricity: float
    inclination: float
    node: float
    perigee: float
    anomaly: float
    node_rate: float
    perigee_rate: float
    anomaly_rate: float
    bstar: float


class Drag(NamedTuple):
    """Drag shrinks and rounds an orbit, and the satellite gains a lead along it."""

    eta: float
    shrink: Quartic
    lead: Quartic
    rounding_rate: float
    rounding_swing: float
    perigee_rate: float
    perigee_swing: float
    node_bend: float


@allocation_free
def drag_terms(orbit: Orbit) -> Drag:
    a, e, bstar, s = orbit.axis, orbit.eccentricity, orbit.bstar, _ATMOSPHERE_BASE
    motion, beta2, theta = KE / a**1.5, 1 - e * e, math.cos(orbit.inclination)
    xi = 1 / (a - s)
    eta = a * e * xi
    eta2, e_eta, psi2, zonal = eta * eta, e * eta, abs(1 - eta * eta), 3 * theta**2 - 1
    density = (_ATMOSPHERE_DEPTH * xi) ** 4
    scale = bstar * density / psi2**3.5

    oblate = 0.375 * J2 * xi / psi2 * zonal * (8 + 3 * eta2 * (8 + eta2))
    c1 = scale * motion * (a * (1 + 1.5 * eta2 + e_eta * (4 + eta2)) + oblate)
    tilt = 0.75 * (1 - theta**2) * (2 * eta2 - e_eta * (1 + eta2)) * math.cos(2 * orbit.perigee)
    oblate = J2 * xi / (a * psi2) * (tilt - 3 * zonal * (1 - 2 * e_eta + eta2 * (1.5 - e_eta / 2)))
    c4 = 2 * scale * motion * a * beta2 * (eta * (2 + eta2 / 2) + e * (0.5 + 2 * eta2) - oblate)
    c5 = 2 * scale * a * beta2 * (1 + 2.75 * (eta2 + e_eta) + e_eta * eta2)
    d2 = 4 * a * xi * c1**2
    d3 = d2 * xi * c1 * (17 * a + s) / 3
    d4 = d2 * xi**2 * c1**2 * a * (221 * a + 31 * s) / 6
    lead = (
        1.5 * c1,
        d2 + 2 * c1**2,
        (3 * d3 + c1 * (12 * d2 + 10 * c1**2)) / 4,
        (3 * d4 + 12 * c1 * d3 + 6 * d2**2 + 15 * c1**2 * (2 * d2 + c1**2)) / 5,
    )
    perigee_rate = perigee_swing = 0.0
    if e > 1e-4:  # a rounder orbit has no perigee to speak of
        c3 = -2 * density * xi * J3_PER_J2 * motion * math.sin(orbit.inclination) / e
        perigee_rate = bstar * c3 * math.cos(orbit.perigee)
        perigee_swing = -2 / 3 * density * bstar / e_eta
    node_bend = -5.25 * J2 * motion * theta * c1 / (a * a * beta2)
    return Drag(eta, (c1, d2, d3, d4), lead, c4, c5, perigee_rate, perigee_swing, node_bend)
