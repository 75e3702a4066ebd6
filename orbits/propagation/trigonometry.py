"""Sines and cosines in plain arithmetic, as a call to the maths library prevents vectorising."""

import math

import numpy as np

from ...data.kernels.compiling import inline

# Taylor terms, highest first. Up to an eighth of a turn, they are exact to rounding error.
_SINE = tuple((-1) ** k / math.factorial(2 * k + 1) for k in reversed(range(8)))
_COSINE = tuple((-1) ** k / math.factorial(2 * k) for k in reversed(range(8)))


@inline
def sin_cos(angle: float) -> tuple[float, float]:
    quarter = (angle - math.tau * np.rint(angle * (1 / math.tau))) / 4
    square, sine, cosine = quarter * quarter, 0.0, 0.0
    for term in range(len(_SINE)):
        sine, cosine = sine * square + _SINE[term], cosine * square + _COSINE[term]
    return double_angle(*double_angle(sine * quarter, cosine))


@inline
def double_angle(sine: float, cosine: float) -> tuple[float, float]:
    return 2 * sine * cosine, 1 - 2 * sine * sine


@inline
def add_small_angle(sine: float, cosine: float, by: float) -> tuple[float, float]:
    """The sine and cosine of an angle that is larger `by` up to about a thousandth of a radian."""
    sin_by, cos_by = by - by**3 * (1 / 6), 1 - by * by / 2 + by**4 * (1 / 24)
    return sine * cos_by + cosine * sin_by, cosine * cos_by - sine * sin_by
