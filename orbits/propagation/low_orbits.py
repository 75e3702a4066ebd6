"""SGP4 in bulk, for the near-circular low orbits that nearly all satellites have.

The sgp4 library computes one state at a time and holds the GIL, which would be a third of a window
search's cost. For these orbits the theory has no branches, so it compiles to vector instructions.
The library serves every other orbit, and tests hold the two to within a millimetre.
"""

import math
from collections.abc import Sequence
from datetime import datetime
from operator import attrgetter

import numpy as np
from sgp4.api import Satrec

from ...data.kernels.compiling import allocation_free, inline
from .low_orbit_terms import J2, J3_PER_J2, KE, RADIUS_KM, Drag, Orbit, Quartic, drag_terms
from .propagator import MINUTES_PER_DAY, julian_date, propagate
from .trigonometry import add_small_angle, double_angle, sin_cos

# Below 220 km, SGP4 turns to another model of drag.
_LOWEST_PERIGEE = 1 + 221 / RADIUS_KM
# Up to this eccentricity, three Newton steps solve Kepler's equation to rounding.
_MAX_ECCENTRICITY = 0.1
# Only stale elements reach this radius. Their angles are by then so large that our rounding errors
# would differ from the library's.
_HIGHEST_RADIUS = 2.5
_KM_S = RADIUS_KM * KE / 60

_orbit_of = attrgetter(
    "a", "ecco", "inclo", "nodeo", "argpo", "mo", "nodedot", "argpdot", "mdot", "bstar"
)


def sample_states(records: Sequence[Satrec], origin: datetime, offsets_s: np.ndarray) -> np.ndarray:
    """TEME position (km) then velocity (km/s), as [satellite, 6, time]; NaN where SGP4 fails."""
    day, fraction = julian_date(origin)
    ages_days = np.array([day - r.jdsatepoch + (fraction - r.jdsatepochF) for r in records])
    orbits = np.array([_orbit_of(record) for record in records]).reshape(-1, len(Orbit._fields))
    low = np.array([record.method == "n" for record in records], bool)
    states = np.empty((len(records), 6, len(offsets_s)))
    _propagate_all(orbits, ages_days * MINUTES_PER_DAY, offsets_s / 60, low, states)
    if others := np.flatnonzero(~low).tolist():
        found = propagate([records[row] for row in others], origin, offsets_s)
        states[others] = np.concatenate(found, axis=2).transpose(0, 2, 1)
    return states


@allocation_free
def _propagate_all(
    orbits: np.ndarray,
    ages_min: np.ndarray,
    offsets_min: np.ndarray,
    low: np.ndarray,
    states: np.ndarray,
) -> None:
    """Fill in the states of the satellites marked `low`. Unmark any that needs the library."""
    for row in range(len(orbits)):
        o = orbits[row]
        orbit = Orbit(o[0], o[1], o[2], o[3], o[4], o[5], o[6], o[7], o[8], o[9])
        low[row] &= orbit.axis * (1 - orbit.eccentricity) > _LOWEST_PERIGEE
        if low[row]:
            low[row] = _propagate_one(
                orbit, drag_terms(orbit), ages_min[row], offsets_min, states[row]
            )


@allocation_free
def _propagate_one(
    orbit: Orbit, drag: Drag, age_min: float, offsets_min: np.ndarray, out: np.ndarray
) -> bool:
    """Fill in one satellite's states. Return whether it stayed near-circular, low and in orbit."""
    sin_i, cos_i = math.sin(orbit.inclination), math.cos(orbit.inclination)
    at_epoch = math.sin(orbit.anomaly), math.cos(orbit.anomaly)
    j3_term = -J3_PER_J2 * sin_i / 2
    j3_longitude_term = j3_term / 2 * (3 + 5 * cos_i) / max(1 + cos_i, 1.5e-12)
    faults = 0
    for index in range(len(offsets_min)):
        t = age_min + offsets_min[index]
        a, e, node, perigee, anomaly = _mean_elements(orbit, drag, at_epoch, t)
        faults += not (e >= -1e-3) & (e <= _MAX_ECCENTRICITY)

        # Long-period terms, from J3.
        e = max(e, 1e-6)
        sin_w, cos_w = sin_cos(perigee)
        per_p = 1 / (a * (1 - e * e))
        ex, ey = e * cos_w, e * sin_w + j3_term * per_p
        latitude = anomaly + perigee + j3_longitude_term * per_p * ex
        r, r_dot, sin_u, cos_u = _solve_kepler(a, ex, ey, latitude)

        # Short-period terms, from J2.
        beta2 = 1 - ex * ex - ey * ey
        per_p, root_a, beta = 1 / (a * beta2), math.sqrt(a), math.sqrt(beta2)
        k1, zonal, sin2_i = J2 / 2 * per_p, 3 * cos_i * cos_i - 1, sin_i * sin_i
        k2, k_rate = k1 * per_p, k1 / (a * root_a)
        sin_2u, cos_2u = double_angle(sin_u, cos_u)
        transverse_speed = root_a * beta / r + k_rate * (sin2_i * cos_2u + 1.5 * zonal)
        r_dot -= k_rate * sin2_i * sin_2u
        r = r * (1 - 1.5 * k2 * beta * zonal) + k1 / 2 * sin2_i * cos_2u
        sin_u, cos_u = add_small_angle(sin_u, cos_u, k2 / 4 * (1 - 7 * cos_i * cos_i) * sin_2u)
        sin_tilt, cos_tilt = add_small_angle(sin_i, cos_i, 1.5 * k2 * cos_i * sin_i * cos_2u)
        sin_node, cos_node = sin_cos(node + 1.5 * k2 * cos_i * sin_2u)
        faults += not (r >= 1) & (r <= _HIGHEST_RADIUS)

        to_node = cos_node, sin_node, 0.0
        to_apex = -sin_node * cos_tilt, cos_node * cos_tilt, sin_tilt
        for axis in range(3):
            up = to_node[axis] * cos_u + to_apex[axis] * sin_u
            ahead = to_apex[axis] * cos_u - to_node[axis] * sin_u
            out[axis, index] = RADIUS_KM * r * up
            out[3 + axis, index] = _KM_S * (r_dot * up + transverse_speed * ahead)
    return faults == 0


@inline
def _mean_elements(
    orbit: Orbit, drag: Drag, at_epoch: tuple[float, float], t: float
) -> tuple[float, float, float, float, float]:
    """Axis, eccentricity, node, perigee and anomaly. `at_epoch` is the anomaly's (sin, cos)."""
    anomaly = orbit.anomaly + orbit.anomaly_rate * t
    periodic = (1 + drag.eta * sin_cos(anomaly)[1]) ** 3 - (1 + drag.eta * at_epoch[1]) ** 3
    shift = drag.perigee_rate * t + drag.perigee_amplitude * periodic
    anomaly += shift
    sine_change = sin_cos(anomaly)[0] - at_epoch[0]
    decay = drag.eccentricity_decay_rate * t + drag.eccentricity_amplitude * sine_change
    return (
        orbit.axis * (1 - _quartic(drag.axis_decay, t)) ** 2,
        orbit.eccentricity - decay,
        orbit.node + (orbit.node_rate + drag.node_t2_coefficient * t) * t,
        orbit.perigee + orbit.perigee_rate * t - shift,
        anomaly + KE / (orbit.axis * math.sqrt(orbit.axis)) * t * _quartic(drag.anomaly_gain, t),
    )


@inline
def _quartic(terms: Quartic, t: float) -> float:
    return t * (terms[0] + t * (terms[1] + t * (terms[2] + t * terms[3])))


@inline
def _solve_kepler(a: float, ex: float, ey: float, mean: float) -> tuple[float, float, float, float]:
    """Solve Kepler's equation for the `mean` argument of latitude.

    Return the radius, its rate, and the sine and cosine of the true argument of latitude.
    """
    ahead = _newton_step(ex, ey, mean, _newton_step(ex, ey, mean, _newton_step(ex, ey, mean, 0.0)))
    sine, cosine = sin_cos(mean + ahead)
    per_r = 1 / (1 - ex * cosine - ey * sine)
    correction = ahead / (1 + math.sqrt(1 - ex * ex - ey * ey))
    sin_u, cos_u = per_r * (sine - ey - ex * correction), per_r * (cosine - ex + ey * correction)
    return a / per_r, ahead * per_r / math.sqrt(a), sin_u, cos_u


@inline
def _newton_step(ex: float, ey: float, mean: float, ahead: float) -> float:
    """One Newton step for `ahead`, the eccentric anomaly less the mean anomaly."""
    sine, cosine = sin_cos(mean + ahead)
    return ahead + (ex * sine - ey * cosine - ahead) / (1 - ex * cosine - ey * sine)
