"""Bounds on how fast a quantity can change, and the rules that carry them through a formula."""

import math
from typing import NamedTuple

from ...data.kernels.compiling import allocation_free, inline
from .curves import Curve, at
from .vectors import Vector, dot, norm, scale, scale_add, subtract


class Bound(NamedTuple):
    """The most that a scalar or vector, and its first two derivatives in `tau`, can measure."""

    size: float
    slope: float
    bend: float


@inline
def plus(a: Bound, b: Bound) -> Bound:
    return Bound(a.size + b.size, a.slope + b.slope, a.bend + b.bend)


@inline
def scaled(a: Bound, factor: float) -> Bound:
    return Bound(a.size * abs(factor), a.slope * abs(factor), a.bend * abs(factor))


@inline
def times(a: Bound, b: Bound) -> Bound:
    """The product rule, which holds for scalar, dot and cross products alike."""
    return Bound(
        a.size * b.size,
        a.slope * b.size + a.size * b.slope,
        a.bend * b.size + 2 * a.slope * b.slope + a.size * b.bend,
    )


@inline
def direction(vector: Bound, shortest: float) -> Bound:
    """The unit vector along a vector that is never shorter than `shortest`."""
    if vector.size == 0:  # docked: there is no direction, and that never changes
        return Bound(0.0, 0.0, 0.0)
    if shortest <= 0:
        return Bound(1.0, math.inf, math.inf)
    turn = vector.slope / shortest
    return Bound(1.0, turn, vector.bend / shortest + 2 / math.sqrt(3) * turn * turn)


@inline
def reciprocal(vector: Bound, shortest: float) -> Bound:
    """One over the length of such a vector."""
    if vector.size == 0:
        return Bound(0.0, 0.0, 0.0)
    if shortest <= 0:
        return Bound(math.inf, math.inf, math.inf)
    turn = vector.slope / shortest
    return scaled(Bound(1.0, turn, vector.bend / shortest + 2 * turn * turn), 1 / shortest)


@inline
def _longest_on_line(middle: Vector, step: Vector) -> float:
    return math.sqrt(dot(middle, middle) + 2 * abs(dot(middle, step)) + dot(step, step))


@inline
def whole_cell(c: Curve) -> Bound:
    """A curve over its whole cell: the two leading terms exactly, and the rest at their worst."""
    n2, n3, n4, n5 = norm(c[2]), norm(c[3]), norm(c[4]), norm(c[5])
    return Bound(
        _longest_on_line(c[0], c[1]) + n2 + n3 + n4 + n5,
        _longest_on_line(c[1], scale(c[2], 2.0)) + 3 * n3 + 4 * n4 + 5 * n5,
        2 * _longest_on_line(c[2], scale(c[3], 3.0)) + 12 * n4 + 20 * n5,
    )


@allocation_free
def extent(c: Curve, low: float, high: float) -> tuple[Bound, float]:
    """A curve's bound and least length from `low` to `high`, where it stays near its chord."""
    cell = whole_cell(c)
    first, last = at(c, low), at(c, high)
    chord = subtract(last, first)
    sag = cell.bend * (high - low) ** 2 / 8
    along = -dot(first, chord) / dot(chord, chord)
    nearest = scale_add(chord, min(along, 1.0), first) if along > 0 else first
    longest = math.sqrt(max(dot(first, first), dot(last, last))) + sag
    return Bound(longest, cell.slope, cell.bend), norm(nearest) - sag
