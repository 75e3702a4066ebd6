"""Curves that follow SGP4 to centimetres, from as few of its samples as will do.

A near-circular orbit needs one sample per cell, as a wide stencil recovers the rest. A cell in
which that stencil is not good enough, such as one near the perigee of an eccentric orbit or just
before a decay, is sampled directly.
"""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np
from sgp4.api import Satrec

from ...data.kernels.compiling import inline, kernel
from ...orbits.propagation.low_orbits import sample_states
from ...orbits.propagation.propagator import propagate
from ..geometry.curves import TERMS
from .grid import CELL, Grid

_STENCIL = 24
_PAD = _STENCIL // 2
_TOLERANCE_KM = 5e-5

# Both ends of the cell are among these, so neighbouring curves meet.
_NODES = -np.cos(np.linspace(0, np.pi, TERMS))
_TERMS_FROM_NODES = np.linalg.inv(np.vander(_NODES, increasing=True))
# The stencil's first neglected term: the next central difference, with Bessel's coefficient.
_ERROR_WEIGHTS = np.array([(-1) ** k * math.comb(_STENCIL, k) for k in range(_STENCIL + 1)]) * (
    math.comb(_STENCIL, _PAD) / 4**_STENCIL
)


def fit_cells(records: Sequence[Satrec], grid: Grid) -> np.ndarray:
    """The [satellite, cell] array of curves. A cell in which SGP4 fails holds NaN."""
    offsets_s = np.arange(-_PAD, grid.cells + _PAD + 1, dtype=float) * grid.cell_s
    states = sample_states(records, grid.origin, offsets_s)
    cells = np.empty((len(records), grid.cells), CELL)
    rough = _fit_by_stencil(states, _terms_from_stencil(), cells)
    for row in np.flatnonzero(rough.any(axis=1)).tolist():
        _fit_directly(records[row], grid, np.flatnonzero(rough[row]), cells[row])
    return cells


def _fit_directly(record: Satrec, grid: Grid, which: np.ndarray, cells: np.ndarray) -> None:
    offsets_s = (which[:, None] + (_NODES + 1) / 2) * grid.cell_s
    states = propagate([record], grid.origin, offsets_s.ravel())
    for field, samples in zip(("position", "velocity"), states, strict=True):
        cells[field][which] = _TERMS_FROM_NODES @ samples.reshape(len(which), TERMS, 3)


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


@kernel
def _fit_by_stencil(states: np.ndarray, weights: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """Fill in every cell's curves, and return where they are too rough to keep."""
    count = cells.shape[1]
    rough = np.empty(cells.shape, np.bool_)
    terms = np.empty((2, TERMS, 3, count))
    error_km = np.empty((3, count + 1))
    for row in range(len(cells)):
        for axis in range(3):
            position_km, velocity_km_s = states[row, axis], states[row, 3 + axis]
            _convolve(position_km, _ERROR_WEIGHTS, _STENCIL + 1, error_km[axis])
            for power in range(TERMS):
                _convolve(position_km[1:], weights[power], _STENCIL, terms[0, power, axis])
                _convolve(velocity_km_s[1:], weights[power], _STENCIL, terms[1, power, axis])
        for index in range(count):
            cell, squared_error = cells[row, index], 0.0
            for axis in range(3):
                squared_error += error_km[axis, index] ** 2 + error_km[axis, index + 1] ** 2
                for power in range(TERMS):
                    cell.position[power, axis] = terms[0, power, axis, index]
                    cell.velocity[power, axis] = terms[1, power, axis, index]
            rough[row, index] = not squared_error / 2 <= _TOLERANCE_KM**2
    return rough
