"""Curves that follow SGP4 to centimetres, from as few of its samples as will do.

A near-circular orbit needs one sample per cell, as a wide stencil recovers the rest. A cell in
which that stencil is not good enough, such as one near the perigee of an eccentric orbit or just
before a decay, is sampled directly.
"""

import math
from collections.abc import Sequence
from functools import cache, lru_cache

import numpy as np
from sgp4.api import Satrec

from ...data.kernels.compiling import allocation_free, inline
from ...orbits.element_set import EARTH_MU_KM3_S2
from ...orbits.ground.rotation import turning_axes
from ...orbits.propagation.low_orbits import sample_states
from ...orbits.propagation.propagator import propagate
from ..geometry.curves import TERMS
from .cells import Terms, empty_cells
from .grid import Grid

_STENCIL = 24
_PAD = _STENCIL // 2
_TOLERANCE_KM = 5e-5
# The limit on a shift along the orbit, in radians. A larger one would only meet the next window.
_MOST_TURN = 0.5

# Both ends of the cell are among these, so neighbouring curves meet.
_NODES = -np.cos(np.linspace(0, np.pi, TERMS))
_NODES_FROM_TERMS = np.vander(_NODES, increasing=True)
_TERMS_FROM_NODES = np.linalg.inv(_NODES_FROM_TERMS)
# The stencil's first neglected term: the next central difference, with Bessel's coefficient.
_ERROR_WEIGHTS = np.array([(-1) ** k * math.comb(_STENCIL, k) for k in range(_STENCIL + 1)]) * (
    math.comb(_STENCIL, _PAD) / 4**_STENCIL
)


def fit_cells(records: Sequence[Satrec], grid: Grid) -> np.ndarray:
    """Each satellite's `Cells`. A cell in which SGP4 fails holds NaN."""
    offsets_s = np.arange(-_PAD, grid.cells + _PAD + 1, dtype=float) * grid.cell_s
    states = sample_states(records, grid.origin, offsets_s)
    cells = empty_cells(len(records), grid.cells)
    rough = np.empty((len(records), grid.cells), np.bool_)
    scratch = np.empty((2, TERMS, 3, grid.cells)), np.empty((3, grid.cells + 1))
    _fit_by_stencil(states, _terms_from_stencil(), *scratch, cells, rough)
    for row in np.flatnonzero(rough.any(axis=1)).tolist():
        _fit_directly(records[row], grid, np.flatnonzero(rough[row]), cells[row])
    return cells


def fixed_cells(fixed_km: np.ndarray, grid: Grid) -> np.ndarray:
    """The `Cells` of points that turn with the Earth."""
    cells = empty_cells(len(fixed_km), grid.cells)
    for kind, axes in enumerate(_turning_curves(grid)):
        cells["by_power"][:, kind] = np.tensordot(fixed_km, axes, 1)
    return cells


def shifted_cells(cells: np.ndarray, lead_s: np.ndarray) -> np.ndarray:
    """The curves of satellites that are early by `lead_s`, given as [satellite, cell, node]."""
    position_km, velocity_km_s = (_NODES_FROM_TERMS @ cells["by_power"]).swapaxes(0, 1)
    motion_rad_s = (EARTH_MU_KM3_S2 / np.vecdot(position_km, position_km) ** 1.5) ** 0.5
    turn = np.clip(motion_rad_s * lead_s, -_MOST_TURN, _MOST_TURN)
    cos, sin, motion_rad_s = (
        np.cos(turn)[..., None],
        np.sin(turn)[..., None],
        motion_rad_s[..., None],
    )
    # Lagrange's f and g: exact on a circle, and good to second order on any orbit.
    states = (
        position_km * cos + velocity_km_s * (sin / motion_rad_s),
        velocity_km_s * cos - position_km * (sin * motion_rad_s),
    )
    shifted = np.empty_like(cells)
    for kind, samples in enumerate(states):
        shifted["by_power"][:, kind] = _TERMS_FROM_NODES @ samples
    return shifted


def node_offsets_s(grid: Grid) -> np.ndarray:
    """The times that fix each cell's curves, as [cell, node]."""
    return (np.arange(grid.cells)[:, None] + (_NODES + 1) / 2) * grid.cell_s


@lru_cache(maxsize=1)
def _turning_curves(grid: Grid) -> list[np.ndarray]:
    """The Earth's axes, and their rates, as [axis, cell, power, 3]."""
    samples = turning_axes(grid.origin, node_offsets_s(grid).ravel())
    return [_TERMS_FROM_NODES @ axes.reshape(3, grid.cells, TERMS, 3) for axes in samples]


def _fit_directly(record: Satrec, grid: Grid, which: np.ndarray, cells: np.ndarray) -> None:
    offsets_s = node_offsets_s(grid)[which]
    states = propagate([record], grid.origin, offsets_s.ravel())
    for kind, samples in enumerate(states):
        cells["by_power"][kind, which] = _TERMS_FROM_NODES @ samples.reshape(len(which), TERMS, 3)


@cache
def _terms_from_stencil() -> np.ndarray:
    """[power, sample]: Lagrange interpolation from the stencil to the nodes, then to terms."""
    taus = np.arange(1 - _STENCIL, _STENCIL, 2)
    at_nodes = [
        [np.prod((node - taus[taus != tau]) / (tau - taus[taus != tau])) for tau in taus]
        for node in _NODES
    ]
    return _TERMS_FROM_NODES @ np.array(at_nodes)


@inline
def _convolve(series: np.ndarray, weights: np.ndarray, taps: int, out: np.ndarray) -> None:
    """With `taps` a constant, the inner loop unrolls and each output is written only once."""
    for index in range(len(out)):
        total = 0.0
        for tap in range(taps):
            total += weights[tap] * series[index + tap]
        out[index] = total


@allocation_free
def _fit_by_stencil(
    states: np.ndarray,
    weights: np.ndarray,
    terms: np.ndarray,
    error_km: np.ndarray,
    cells: np.ndarray,
    rough: np.ndarray,
) -> None:
    """Fill in every cell's curves, and mark as `rough` those whose error is too large."""
    count = cells.shape[2]
    for row in range(len(cells)):
        for axis in range(3):
            position_km, velocity_km_s = states[row, axis], states[row, 3 + axis]
            _convolve(position_km, _ERROR_WEIGHTS, _STENCIL + 1, error_km[axis])
            for power in range(TERMS):
                _convolve(position_km[1:], weights[power], _STENCIL, terms[0, power, axis])
                _convolve(velocity_km_s[1:], weights[power], _STENCIL, terms[1, power, axis])
        for index in range(count):
            squared_error = 0.0
            for axis in range(3):
                squared_error += error_km[axis, index] ** 2 + error_km[axis, index + 1] ** 2
            for kind in range(2):
                stored: Terms = cells[row, kind, index]
                for power in range(TERMS):
                    for axis in range(3):
                        stored.by_power[power, axis] = terms[kind, power, axis, index]
            rough[row, index] = not squared_error / 2 <= _TOLERANCE_KM**2
