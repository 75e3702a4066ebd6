"""Interpolating a table of states, with an estimate of the error.

Each step gets its own polynomial in Newton's form. It grows by one sample at a time, on the side
where the orbit is smoother, and so keeps clear of a burn. It stops where its terms are smallest,
and the terms left out estimate the error. This is done on positions alone (Lagrange), and again
with velocities (Hermite), which serves longer steps but needs them to be the positions' true slope.
"""

from typing import NamedTuple

import numpy as np

_MOST_TERMS = 12
# Positions alone are preferred down to this error, as they leave the velocities as they were given.
_GOOD_ENOUGH_KM = 2e-5
_STANDS_OUT = 30
_STEPS_AT_ONCE = 10_000


class _Polynomials(NamedTuple):
    """One for each step: `nodes_s` as [step, term], and `terms` as [step, term, component]."""

    nodes_s: np.ndarray
    terms: np.ndarray
    error_km: np.ndarray

    def at(self, step: np.ndarray, times_s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Values and their slopes."""
        value, slope = np.zeros((2, len(step), self.terms.shape[2]))
        for term in reversed(range(self.terms.shape[1])):
            since_s = (times_s - self.nodes_s[step, term])[:, None]
            value, slope = value * since_s + self.terms[step, term], slope * since_s + value
        return value, slope


def interpolate(samples_s: np.ndarray, states: np.ndarray, times_s: np.ndarray) -> np.ndarray:
    """Position and velocity as [time, 6], from `states` that may have positions only."""
    step_of = np.clip(np.searchsorted(samples_s, times_s, "right") - 1, 0, len(samples_s) - 2)
    result = np.empty((len(times_s), 6))
    for block in np.unique(step_of // _STEPS_AT_ONCE):
        chosen = np.flatnonzero(step_of // _STEPS_AT_ONCE == block)
        steps, place = np.unique(step_of[chosen], return_inverse=True)
        lagrange, hermite = _polynomials(samples_s, states, steps)
        value, slope = lagrange.at(place, times_s[chosen])
        result[chosen] = value if hermite else np.hstack([value, slope])
        if hermite:
            better = (np.maximum(hermite.error_km, _GOOD_ENOUGH_KM) < lagrange.error_km)[place]
            result[chosen[better]] = np.hstack(hermite.at(place[better], times_s[chosen[better]]))
    return result


def step_errors_km(samples_s: np.ndarray, states: np.ndarray) -> np.ndarray:
    """How far off the position may be in the middle of each step."""
    errors_km = []
    for first in range(0, len(samples_s) - 1, _STEPS_AT_ONCE):
        steps = np.arange(first, min(first + _STEPS_AT_ONCE, len(samples_s) - 1))
        lagrange, hermite = _polynomials(samples_s, states, steps)
        error_km = lagrange.error_km
        if hermite:
            corner_km = _corner_errors_km(hermite, samples_s[first : steps[-1] + 2])
            error_km = np.maximum(np.minimum(error_km, hermite.error_km), corner_km)
        errors_km.append(error_km)
    return np.concatenate(errors_km)


def _corner_errors_km(hermite: _Polynomials, edges_s: np.ndarray) -> np.ndarray:
    """A burn inside a step is a corner that its polynomial rounds off, and its terms understate."""
    error_km, length_s = hermite.error_km, np.diff(edges_s)
    stands_out = error_km[1:-1] > _STANDS_OUT * np.maximum(error_km[:-2], error_km[2:])
    is_no_longer = length_s[1:-1] < 1.5 * np.minimum(length_s[:-2], length_s[2:])
    step = np.flatnonzero(stands_out & is_no_longer) + 1
    middle_s = edges_s[step] + length_s[step] / 2
    burn_km_s = _length(hermite.at(step + 1, middle_s)[1] - hermite.at(step - 1, middle_s)[1])
    corner_km = np.zeros_like(error_km)
    corner_km[step] = burn_km_s * length_s[step] / 8
    return corner_km


def _polynomials(
    samples_s: np.ndarray, states: np.ndarray, steps: np.ndarray
) -> tuple[_Polynomials, _Polynomials | None]:
    near = slice(max(steps[0] - _MOST_TERMS, 0), steps[-1] + _MOST_TERMS + 2)
    samples_s, states, steps = samples_s[near], states[near], steps - near.start
    chords = np.diff(states, axis=0) / np.diff(samples_s)[:, None]
    lagrange = _grown(samples_s, states, chords, steps)
    if states.shape[1] == 3:
        return lagrange, None
    # Each sample counts twice, and the slope between its two copies is its velocity.
    slopes = np.empty((2 * len(states) - 1, 3))
    slopes[::2], slopes[1::2] = states[:, 3:], chords[:, :3]
    return lagrange, _grown(samples_s.repeat(2), states[:, :3].repeat(2, 0), slopes, 2 * steps + 1)


def _grown(
    samples_s: np.ndarray, values: np.ndarray, differences: np.ndarray, first: np.ndarray
) -> _Polynomials:
    """`differences` are the first divided ones, and each step begins at a sample in `first`."""
    nodes_s, terms = [samples_s[first], samples_s[first + 1]], [values[first], differences[first]]
    middle_s, half_s = (nodes_s[0] + nodes_s[1]) / 2, (nodes_s[1] - nodes_s[0]) / 2
    sizes_km, weight = [_length(terms[0]), _length(terms[1]) * half_s], half_s**2
    for order in range(2, min(_MOST_TERMS, len(samples_s))):
        spans_s = samples_s[order:] - samples_s[:-order]
        differences = np.diff(differences, axis=0) / spans_s[:, None]
        earlier, later = np.maximum(first - 1, 0), np.minimum(first, len(differences) - 1)
        before_s, after_s = samples_s[earlier], samples_s[later + order]
        # Where both sides are smooth, the distances keep the step in the middle of its samples.
        cost_before = _length(differences[earlier]) * (middle_s - before_s) ** 2
        cost_after = _length(differences[later]) * (after_s - middle_s) ** 2
        goes_back = (earlier < first) & ((later < first) | (cost_before < cost_after))
        first = first - goes_back
        nodes_s.append(np.where(goes_back, before_s, after_s))
        terms.append(differences[first])
        sizes_km.append(_length(terms[-1]) * weight)
        weight = weight * abs(middle_s - nodes_s[-1])

    # Beyond the last term, the sizes are taken to go on falling as they did.
    fall = np.minimum(1, sizes_km[-1] / np.maximum(sizes_km[-2], 1e-30))
    sizes = np.array([*sizes_km, sizes_km[-1] * fall, sizes_km[-1] * fall**2])
    errors_km = sizes[2:-1] + sizes[3:]
    is_kept = np.arange(len(terms)) <= errors_km.argmin(axis=0)[:, None] + 1
    kept = np.stack(terms, axis=1) * is_kept[..., None]
    return _Polynomials(np.column_stack(nodes_s), kept, errors_km.min(axis=0))


def _length(values: np.ndarray) -> np.ndarray:
    return np.linalg.norm(values[:, :3], axis=1)
