"""The coefficients that SGP4 works out once for each low orbit.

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
    """Drag shrinks an orbit, lowers its eccentricity, and moves the satellite ahead along it.

    A `Quartic` holds the coefficients of t to t^4. A `_rate` multiplies t, and an `_amplitude` a
    term that repeats once an orbit.
    """

    eta: float
    axis_decay: Quartic
    anomaly_gain: Quartic
    eccentricity_decay_rate: float
    eccentricity_amplitude: float
    perigee_rate: float
    perigee_amplitude: float
    node_t2_coefficient: float


@allocation_free
def drag_terms(orbit: Orbit) -> Drag:
    a, e, bstar, s = orbit.axis, orbit.eccentricity, orbit.bstar, _ATMOSPHERE_BASE
    motion, beta2, theta = KE / a**1.5, 1 - e * e, math.cos(orbit.inclination)
    xi = 1 / (a - s)
    eta = a * e * xi
    eta2, e_eta, psi2, zonal = eta * eta, e * eta, abs(1 - eta * eta), 3 * theta**2 - 1
    density = (_ATMOSPHERE_DEPTH * xi) ** 4
    scale = bstar * density / psi2**3.5

    j2_term = 0.375 * J2 * xi / psi2 * zonal * (8 + 3 * eta2 * (8 + eta2))
    c1 = scale * motion * (a * (1 + 1.5 * eta2 + e_eta * (4 + eta2)) + j2_term)
    perigee_term = (
        0.75 * (1 - theta**2) * (2 * eta2 - e_eta * (1 + eta2)) * math.cos(2 * orbit.perigee)
    )
    j2_term = (
        J2
        * xi
        / (a * psi2)
        * (perigee_term - 3 * zonal * (1 - 2 * e_eta + eta2 * (1.5 - e_eta / 2)))
    )
    c4 = 2 * scale * motion * a * beta2 * (eta * (2 + eta2 / 2) + e * (0.5 + 2 * eta2) - j2_term)
    c5 = 2 * scale * a * beta2 * (1 + 2.75 * (eta2 + e_eta) + e_eta * eta2)
    d2 = 4 * a * xi * c1**2
    d3 = d2 * xi * c1 * (17 * a + s) / 3
    d4 = d2 * xi**2 * c1**2 * a * (221 * a + 31 * s) / 6
    anomaly_gain = (
        1.5 * c1,
        d2 + 2 * c1**2,
        (3 * d3 + c1 * (12 * d2 + 10 * c1**2)) / 4,
        (3 * d4 + 12 * c1 * d3 + 6 * d2**2 + 15 * c1**2 * (2 * d2 + c1**2)) / 5,
    )
    perigee_rate = perigee_amplitude = 0.0
    if e > 1e-4:  # SGP4 drops these terms for a nearly circular orbit
        c3 = -2 * density * xi * J3_PER_J2 * motion * math.sin(orbit.inclination) / e
        perigee_rate = bstar * c3 * math.cos(orbit.perigee)
        perigee_amplitude = -2 / 3 * density * bstar / e_eta
    node_t2_coefficient = -5.25 * J2 * motion * theta * c1 / (a * a * beta2)
    return Drag(
        eta,
        (c1, d2, d3, d4),
        anomaly_gain,
        c4,
        c5,
        perigee_rate,
        perigee_amplitude,
        node_t2_coefficient,
    )
