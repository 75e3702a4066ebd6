"""The first pass over a pair: drop the cells that are provably blocked or out of range."""

import math

import numpy as np

from ...data.kernels.compiling import inline
from ...data.kernels.records import Array
from ..geometry.bounds import Bound, times
from ..geometry.earth import Ellipsoid
from ..motion.tracks import SieveData
from .spans import Span, append


@inline
def _limb_bound(sieve_data: SieveData, row: int, cell: int) -> Bound:
    return Bound(
        sieve_data.limb_size[row, cell],
        sieve_data.limb_slope[row, cell],
        sieve_data.limb_second_derivative[row, cell],
    )


@inline
def fill_clearances(
    a: SieveData, i: int, b: SieveData, j: int, earth: Ellipsoid, clearances: np.ndarray
) -> None:
    """The `clearance` between satellite i of a and j of b at each edge and middle of the cells."""
    for edge in range(len(clearances)):
        tangents = a.tangent_km[i, edge] * b.tangent_km[j, edge]
        outside = (
            a.x_km[i, edge] * b.x_km[j, edge]
            + a.y_km[i, edge] * b.y_km[j, edge]
            + a.z_km[i, edge] * b.z_km[j, edge] * earth.stretch**2
            + tangents
            - earth.radius_km**2
        )
        clearances[edge] = outside if tangents > 0 else -1.0


@inline
def fill_second_derivatives(
    a: SieveData, i: int, b: SieveData, j: int, second_derivatives: np.ndarray
) -> None:
    """The bound on the second derivative of their clearance, in each cell."""
    for cell in range(len(second_derivatives)):
        second_derivatives[cell] = times(
            _limb_bound(a, i, cell), _limb_bound(b, j, cell)
        ).second_derivative


@inline
def mark_clear(
    clearances: np.ndarray, second_derivatives: np.ndarray, possible: np.ndarray
) -> None:
    """Mark the cells in which the Earth may not be between them."""
    for cell in range(len(possible)):
        clearest = max(clearances[2 * cell], clearances[2 * cell + 1], clearances[2 * cell + 2])
        possible[cell] = not clearest + second_derivatives[cell] / 8 < 0


@inline
def unmark_far(
    a: SieveData, i: int, b: SieveData, j: int, max_range_km: float, possible: np.ndarray
) -> None:
    """Unmark the cells that are out of range throughout."""
    if max_range_km == math.inf:
        return
    for cell in range(len(possible)):
        first = last = chord = 0.0
        for own, other in ((a.x_km, b.x_km), (a.y_km, b.y_km), (a.z_km, b.z_km)):
            before = other[j, 2 * cell] - own[i, 2 * cell]
            after = other[j, 2 * cell + 2] - own[i, 2 * cell + 2]
            first += before**2
            last += after**2
            chord += (after - before) ** 2
        # Along a chord of length c, the squared range is at least that of its nearer end - c² / 4.
        limit_squared = (
            max_range_km + a.chord_error_km[i, cell] + b.chord_error_km[j, cell]
        ) ** 2 + chord / 4
        possible[cell] &= not ((first > limit_squared) & (last > limit_squared))


@inline
def append_marked(
    spans: Array[Span], count: int, possible: np.ndarray, cell_s: float, within: Span
) -> int:
    """Add the runs of marked cells, cut to the span `within`.

    An edge that the sieve made needs no cause: a constraint fails there, and will move that edge.
    """
    cell, stop = int(within.start_s / cell_s), min(math.ceil(within.end_s / cell_s), len(possible))
    while cell < stop:
        first = cell
        while cell < stop and possible[cell]:
            cell += 1
        if cell > first:
            start_s, end_s = max(first * cell_s, within.start_s), min(cell * cell_s, within.end_s)
            count = append(spans, count, start_s, end_s, within.opened_by, within.closed_by)
        cell += 1
    return count
