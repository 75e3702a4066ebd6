"""Bounds on how fast a quantity can change, and the rules that carry them through a formula."""

import math
from typing import NamedTuple

from ...data.kernels.compiling import allocation_free, inline
from .curves import Curve, at
from .vectors import Vector, dot, norm, scale, scale_add, subtract


class Bound(NamedTuple):
    """Upper bounds on the magnitude of a scalar or vector, and of its two derivatives in `tau`."""

    size: float
    slope: float
    second_derivative: float


@inline
def plus(a: Bound, b: Bound) -> Bound:
    return Bound(a.size + b.size, a.slope + b.slope, a.second_derivative + b.second_derivative)


@inline
def scaled(a: Bound, factor: float) -> Bound:
    return Bound(a.size * abs(factor), a.slope * abs(factor), a.second_derivative * abs(factor))


@inline
def times(a: Bound, b: Bound) -> Bound:
    """The product rule, which holds for scalar, dot and cross products alike."""
    return Bound(
        a.size * b.size,
        a.slope * b.size + a.size * b.slope,
        a.second_derivative * b.size + 2 * a.slope * b.slope + a.size * b.second_derivative,
    )


@inline
def direction(vector: Bound, shortest: float) -> Bound:
    """The bound of v / |v|, for a vector v that is never shorter than `shortest`."""
    if vector.size == 0:  # docked: there is no direction, and that never changes
        return Bound(0.0, 0.0, 0.0)
    if shortest <= 0:
        return Bound(1.0, math.inf, math.inf)
    turn = vector.slope / shortest
    return Bound(1.0, turn, vector.second_derivative / shortest + 2 / math.sqrt(3) * turn * turn)


@inline
def reciprocal(vector: Bound, shortest: float) -> Bound:
    """The bound of 1 / |v|, for a vector v that is never shorter than `shortest`."""
    if vector.size == 0:
        return Bound(0.0, 0.0, 0.0)
    if shortest <= 0:
        return Bound(math.inf, math.inf, math.inf)
    turn = vector.slope / shortest
    return scaled(
        Bound(1.0, turn, vector.second_derivative / shortest + 2 * turn * turn), 1 / shortest
    )


@inline
def _longest_on_line(middle: Vector, step: Vector) -> float:
    """The greater of |middle + step| and |middle - step|."""
    return math.sqrt(dot(middle, middle) + 2 * abs(dot(middle, step)) + dot(step, step))


@inline
def whole_cell(c: Curve) -> Bound:
    """A curve's bound over its cell: exact in the two leading terms, worst-case in the rest."""
    n2, n3, n4, n5 = norm(c[2]), norm(c[3]), norm(c[4]), norm(c[5])
    return Bound(
        _longest_on_line(c[0], c[1]) + n2 + n3 + n4 + n5,
        _longest_on_line(c[1], scale(c[2], 2.0)) + 3 * n3 + 4 * n4 + 5 * n5,
        2 * _longest_on_line(c[2], scale(c[3], 3.0)) + 12 * n4 + 20 * n5,
    )


@allocation_free
def extent(c: Curve, low: float, high: float) -> tuple[Bound, float]:
    """A curve's bound for tau from `low` to `high`, and a lower bound on its length there."""
    return narrowed(whole_cell(c), c, low, high)


@inline
def narrowed(cell: Bound, c: Curve, low: float, high: float) -> tuple[Bound, float]:
    """The `extent` of a curve whose bound over its whole cell is known."""
    first, last = at(c, low), at(c, high)
    chord = subtract(last, first)
    chord_error = cell.second_derivative * (high - low) ** 2 / 8
    along = -dot(first, chord) / dot(chord, chord)
    nearest = scale_add(chord, min(along, 1.0), first) if along > 0 else first
    longest = math.sqrt(max(dot(first, first), dot(last, last))) + chord_error
    return Bound(longest, cell.slope, cell.second_derivative), norm(nearest) - chord_error
