"""Curves that follow an ephemeris.

A cell's curve is smooth, and an orbit that manoeuvres is not. So wherever a curve would stray from
the ephemeris, the track is cut: at the manoeuvre's boundary if the cell holds one, and else in
halves. Each track's curves are fitted only to the times for which it is used.
"""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...data.microseconds import whole_us
from ...orbits.element_set import EARTH_MU_KM3_S2
from ...orbits.ephemerides.ephemeris import Ephemeris
from ..geometry.curves import TERMS
from .cells import empty_cells
from .grid import Grid

_TOLERANCE_KM = 0.001
# Cutting cannot help an ephemeris that is noisy throughout, so the tolerance rises with its noise.
_TIMES_THE_USUAL_ERROR = 10
_SHORTEST_HALVED_US = 4 * 10**6
# Chebyshev points. The even ones, which include both ends, are fitted. The odd ones test the fit.
_POINTS = -np.cos(np.linspace(0, np.pi, 2 * TERMS - 1))
# A short part of a cell cannot determine the higher terms. This cut-off keeps those terms small.
_LEAST_SINGULAR_VALUE = 1e-7


class Track(NamedTuple):
    """The curves from `first_cell` on, and the seconds from the grid's origin that they serve."""

    first_cell: int
    cells: np.ndarray
    from_s: float
    until_s: float


def ephemeris_tracks(
    ephemeris: Ephemeris, grid: Grid, from_s: float, until_s: float
) -> list[Track]:
    """The tracks that cover these times, in order. Those that meet share their edge exactly."""
    from_us, until_us = (grid.origin_us + whole_us(time_s) for time_s in (from_s, until_s))
    return [
        track
        for span_us in ephemeris.between(from_us, until_us).spans_us
        for track in _smooth_tracks(ephemeris.between(*span_us), grid, None)
    ]


def _smooth_tracks(ephemeris: Ephemeris, grid: Grid, tolerance_km: float | None) -> Iterator[Track]:
    from_us, until_us = ephemeris.arcs[0].from_us, ephemeris.arcs[-1].until_us
    track, errors_km = _fitted(ephemeris, grid)
    if tolerance_km is None:
        usual_km = float(np.median(errors_km)) if len(errors_km) > 10 else 0
        tolerance_km = max(_TOLERANCE_KM, _TIMES_THE_USUAL_ERROR * usual_km)
    cuts_us: set[int] = set()
    for cell in (track.first_cell + np.flatnonzero(errors_km > tolerance_km)).tolist():
        first_us = max(grid.origin_us + cell * grid.cell_s * 10**6, from_us)
        last_us = min(grid.origin_us + (cell + 1) * grid.cell_s * 10**6, until_us)
        if boundaries := {
            a.from_us for a in ephemeris.arcs[1:] if first_us <= a.from_us <= last_us
        }:
            cuts_us |= boundaries
        elif last_us - first_us > _SHORTEST_HALVED_US:
            cuts_us.add((first_us + last_us) // 2)
    if not cuts_us:
        yield track
        return
    for span_us in pairwise([from_us, *sorted(cuts_us), until_us]):
        yield from _smooth_tracks(ephemeris.between(*span_us), grid, tolerance_km)


def _fitted(ephemeris: Ephemeris, grid: Grid) -> tuple[Track, np.ndarray]:
    """One track for an ephemeris with no gap, and how far it strays in each cell."""
    from_s = (ephemeris.arcs[0].from_us - grid.origin_us) / 1e6
    until_s = (ephemeris.arcs[-1].until_us - grid.origin_us) / 1e6
    first_cell, half_s = int(from_s / grid.cell_s), grid.cell_s / 2
    middles_s = (2 * np.arange(first_cell, math.ceil(until_s / grid.cell_s))[:, None] + 1) * half_s
    low_s, high_s = np.maximum(middles_s - half_s, from_s), np.minimum(middles_s + half_s, until_s)
    times_s = low_s + (high_s - low_s) * (_POINTS + 1) / 2
    states = ephemeris.states(grid.origin_us, times_s.ravel()).reshape(*times_s.shape, 6)

    taus = (times_s - middles_s) / half_s
    powers = taus[..., None] ** np.arange(TERMS)
    terms = _free_fall(states[:, TERMS - 1], taus[:, TERMS - 1, None], half_s)
    to_terms = np.linalg.pinv(powers[:, ::2], _LEAST_SINGULAR_VALUE)
    terms += to_terms @ (states - powers @ terms)[:, ::2]
    errors_km = np.linalg.norm((states - powers @ terms)[..., :3], axis=-1).max(axis=1)

    cells = empty_cells(1, len(terms))[0]
    cells["by_power"] = terms[..., :3], terms[..., 3:]
    return Track(first_cell, cells, from_s, until_s), errors_km


def _free_fall(states: np.ndarray, tau: np.ndarray, half_s: float) -> np.ndarray:
    """A first guess from the states at `tau`, which keeps a short fit near the orbit all cell."""
    position_km, velocity_km_s = states[:, :3], states[:, 3:]
    gravity_km_s2 = (
        -EARTH_MU_KM3_S2 * position_km / np.linalg.norm(position_km, axis=1, keepdims=True) ** 3
    )
    slope = np.hstack([velocity_km_s, gravity_km_s2]) * half_s
    quadratic = np.hstack([gravity_km_s2, 0 * gravity_km_s2]) * half_s**2 / 2
    terms = np.zeros((len(states), TERMS, 6))
    terms[:, 0] = states - slope * tau + quadratic * tau**2
    terms[:, 1], terms[:, 2] = slope - 2 * quadratic * tau, quadratic
    return terms
