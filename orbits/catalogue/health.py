"""Finding when SGP4's orbit decays or stops making sense.

SGP4 models drag as a polynomial in time. Past a decay the polynomial turns round, and the satellite
"returns" with no error. So we follow each orbit outward from its epoch, and trust nothing beyond
the first failure.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from sgp4.api import SGP4_ERRORS, Satrec
from sgp4.earth_gravity import wgs72

from ..propagation.propagator import SECONDS_PER_DAY

# SGP4 reports a decay below the equatorial radius. The perigee, unlike the radius, changes so
# little in one step that this margin keeps such an error from hiding between samples.
_LOWEST_PERIGEE_KM = 10.0
_MOST_GROWTH = 0.1
_MOST_VELOCITY_ERROR_KM_S = 0.1

# An orbit whose size holds this well, with its perigee this high, needs no closer look.
_STEADY_DRIFT = 0.003
_STEADY_PERIGEE_KM = 100.0
_STEADY_PERIGEE_PER_AXIS = 0.015
_SCREEN_STEP_S = 2 * SECONDS_PER_DAY
_SCREEN_SAMPLES = (6, 200)

_STEP_S = 60.0
_STEP_OUTSIDE_HORIZON_S = 20 * _STEP_S
_BLOCK = 2048
_NUDGE_S = 0.1
_DECAYED = 6


class Failure(NamedTuple):
    """The last good time, in seconds from the epoch, and what goes wrong beyond it."""

    last_good_s: float
    cause: str


def first_failures(
    records: Sequence[Satrec], near_s: np.ndarray, far_s: np.ndarray
) -> dict[int, Failure]:
    """By index, the records that fail on the way from their epoch to `far_s`.

    Times count from each epoch, and are negative on the way back. The horizon runs from `near_s`
    to `far_s`, and is searched more finely than the time before it.
    """
    found = {i: _scan(records[i], near_s[i], far_s[i]) for i in _suspects(records, far_s)}
    return {index: failure for index, failure in found.items() if failure}


def _suspects(records: Sequence[Satrec], far_s: np.ndarray) -> list[int]:
    moving: list[int] = np.flatnonzero(far_s).tolist()
    chosen = np.array([i for i in moving if not _cannot_change(records[i])], int)
    if not len(chosen):
        return []
    samples = int(np.clip(np.median(abs(far_s[chosen])) / _SCREEN_STEP_S, *_SCREEN_SAMPLES))
    blocks = np.split(chosen, range(_BLOCK, len(chosen), _BLOCK))
    return [index for block in blocks for index in _unsteady(records, block, far_s, samples)]


def _cannot_change(record: Satrec) -> bool:
    """With no drag, and no Sun or Moon, SGP4 only turns an orbit."""
    perigee_km, axis_km = record.altp * wgs72.radiusearthkm, record.a * wgs72.radiusearthkm
    is_high = perigee_km > _STEADY_PERIGEE_KM + _STEADY_PERIGEE_PER_AXIS * axis_km
    return record.bstar == 0 and record.method == "n" and not record.error and is_high


def _unsteady(
    records: Sequence[Satrec], chosen: np.ndarray, far_s: np.ndarray, samples: int
) -> list[int]:
    times_s = np.outer(far_s[chosen], np.linspace(0, 1, samples))
    states = [_states(records[int(i)], row) for i, row in zip(chosen, times_s, strict=True)]
    errors, position_km, velocity_km_s = map(np.array, zip(*states, strict=True))
    axis_km, perigee_km = _shape(position_km, velocity_km_s)
    steady = (
        (errors == 0)
        & (abs(axis_km - axis_km[:, :1]) < _STEADY_DRIFT * axis_km)
        & (perigee_km > _STEADY_PERIGEE_KM + _STEADY_PERIGEE_PER_AXIS * axis_km)
    )
    return chosen[~steady.all(axis=1)].tolist()


def _scan(record: Satrec, near_s: float, far_s: float) -> Failure | None:
    # Samples are whole steps from the epoch, so moving the horizon does not move a failure.
    direction = math.copysign(1, far_s)
    approach_s = np.arange(0, abs(near_s), _STEP_OUTSIDE_HORIZON_S)
    fine_from_s = 0.0
    if len(approach_s):
        coarse = _first_bad(record, direction * approach_s)
        fine_from_s = abs(coarse.last_good_s) if coarse else approach_s[-1]
    return _first_bad(record, direction * np.arange(fine_from_s, abs(far_s) + _STEP_S, _STEP_S))


def _first_bad(record: Satrec, times_s: np.ndarray) -> Failure | None:
    size_km = record.a * wgs72.radiusearthkm
    for first in range(0, len(times_s), _BLOCK):
        block_s = times_s[first : first + _BLOCK]
        errors, position_km, velocity_km_s = _states(record, block_s)
        axis_km, perigee_km = _shape(position_km, velocity_km_s)
        motion_km_s = (_states(record, block_s + _NUDGE_S)[1] - position_km) / _NUDGE_S
        sane = np.linalg.norm(motion_km_s - velocity_km_s, axis=-1) < _MOST_VELOCITY_ERROR_KM_S
        sane &= (axis_km > 0) & (axis_km < (1 + _MOST_GROWTH) * size_km)
        decayed = (errors == _DECAYED) | (perigee_km < _LOWEST_PERIGEE_KM)
        if not (bad := (errors != 0) | decayed | ~sane).any():
            continue
        index = int(bad.argmax())
        last_good_s = float(times_s[max(first + index - 1, 0)])
        if decayed[index]:
            return Failure(last_good_s, "decays")
        if not errors[index]:
            return Failure(last_good_s, "goes unphysical")
        # Such errors first come and go once an orbit, maybe for less than a step.
        period_s = 120 * math.pi / record.no_kozai if record.no_kozai else 0.0
        last_good_s -= math.copysign(min(period_s, abs(last_good_s)), last_good_s)
        return Failure(last_good_s, f"fails in SGP4 ({SGP4_ERRORS[int(errors[index])]})")
    return None


def _states(record: Satrec, times_s: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    days = np.full(len(times_s), record.jdsatepoch)
    return record.sgp4_array(days, record.jdsatepochF + times_s / SECONDS_PER_DAY)


def _shape(position_km: np.ndarray, velocity_km_s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The semi-major axis and the perigee's height. With J2's energy, only drag moves the axis."""
    mu, earth_km = wgs72.mu, wgs72.radiusearthkm
    with np.errstate(all="ignore"):
        radius_km = np.linalg.norm(position_km, axis=-1)
        energy = (velocity_km_s**2).sum(axis=-1) / 2 - mu / radius_km
        latitude_term = 1.5 * (position_km[..., 2] / radius_km) ** 2 - 0.5
        bulge_energy = mu * wgs72.j2 * earth_km**2 / radius_km**3 * latitude_term
        latus_km = (np.cross(position_km, velocity_km_s) ** 2).sum(axis=-1) / mu
        eccentricity = np.sqrt(np.maximum(0, 1 + 2 * energy * latus_km / mu))
        return -mu / (2 * (energy + bulge_energy)), latus_km / (1 + eccentricity) - earth_km
