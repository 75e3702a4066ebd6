"""A vector's path through one cell of time, as a quintic in `tau`, which runs from -1 to 1."""

import numpy as np

from ...data.kernels.compiling import inline
from .vectors import Vector, scale, scale_add, subtract

TERMS = 6

Curve = tuple[Vector, Vector, Vector, Vector, Vector, Vector]


@inline
def _term(terms: np.ndarray, power: int) -> Vector:
    return terms[power, 0], terms[power, 1], terms[power, 2]


@inline
def curve(terms: np.ndarray) -> Curve:
    """The curve stored as [power, axis]."""
    return (
        _term(terms, 0),
        _term(terms, 1),
        _term(terms, 2),
        _term(terms, 3),
        _term(terms, 4),
        _term(terms, 5),
    )


@inline
def between(tail: np.ndarray, head: np.ndarray) -> Curve:
    """The vector from one stored curve to another."""
    return (
        subtract(_term(head, 0), _term(tail, 0)),
        subtract(_term(head, 1), _term(tail, 1)),
        subtract(_term(head, 2), _term(tail, 2)),
        subtract(_term(head, 3), _term(tail, 3)),
        subtract(_term(head, 4), _term(tail, 4)),
        subtract(_term(head, 5), _term(tail, 5)),
    )


@inline
def at(c: Curve, tau: float) -> Vector:
    square = tau * tau
    high = scale_add(scale_add(c[5], tau, c[4]), square, scale_add(c[3], tau, c[2]))
    return scale_add(high, square, scale_add(c[1], tau, c[0]))


@inline
def slope_at(c: Curve, tau: float) -> Vector:
    high = scale_add(scale_add(c[5], 1.25 * tau, c[4]), 4 / 3 * tau, c[3])
    return scale_add(scale_add(high, 1.5 * tau, c[2]), 2 * tau, c[1])


@inline
def second_derivative_at(c: Curve, tau: float) -> Vector:
    high = scale_add(scale_add(c[5], 5 / 3 * tau, c[4]), 2 * tau, c[3])
    return scale(scale_add(high, 3 * tau, c[2]), 2.0)
