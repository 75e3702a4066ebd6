"""Many curves side by side, so that one vector instruction serves several of them.

A loop over the lanes of a record's fields, with no calls in it, is compiled to such instructions.
Their fixed size and place tell the compiler that the fields do not overlap.
"""

from typing import Annotated

import numpy as np

from ...data.kernels.compiling import inline
from .curves import TERMS, Curve
from .vectors import Vector

LANES = 32  # with more, the records no longer fit the processor's nearest cache
_LANES_PER_INSTRUCTION = 8

Floats = Annotated[np.ndarray, (float, LANES)]
Integers = Annotated[np.ndarray, (int, LANES)]
Curves = Annotated[np.ndarray, (float, (TERMS, 3, LANES))]


@inline
def lanes_for(count: int) -> int:
    """Enough whole instructions' worth. The lanes past `count` hold zeros or earlier work."""
    return -(-count // _LANES_PER_INSTRUCTION) * _LANES_PER_INSTRUCTION


@inline
def natural(number: int) -> int:
    """The same number, known not to be negative, so that as an index it needs no wrapping round."""
    return number & (2**62 - 1)


@inline
def marked(marks: Integers) -> int:
    """Overwrite marks of 0 or 1 with the list of the marked lanes, and return its length.

    A loop over that list is spared a test for each lane, which the processor could not predict.
    """
    count = 0
    for lane in range(LANES):
        mark, marks[count] = marks[lane], lane
        count += mark
    return count


@inline
def _term(curves: Curves, power: int, lane: int) -> Vector:
    return curves[power, 0, lane], curves[power, 1, lane], curves[power, 2, lane]


@inline
def curve_in(curves: Curves, lane: int) -> Curve:
    return (
        _term(curves, 0, lane),
        _term(curves, 1, lane),
        _term(curves, 2, lane),
        _term(curves, 3, lane),
        _term(curves, 4, lane),
        _term(curves, 5, lane),
    )


@inline
def put_curve(curves: Curves, lane: int, terms: np.ndarray) -> None:
    """Number by number, as the processor has too few registers for a whole curve."""
    for power in range(TERMS):
        for axis in range(3):
            curves[power, axis, lane] = terms[power, axis]


@inline
def put_between(curves: Curves, lane: int, tail: np.ndarray, head: np.ndarray) -> None:
    for power in range(TERMS):
        for axis in range(3):
            curves[power, axis, lane] = head[power, axis] - tail[power, axis]


@inline
def copy_curve(source: Curves, source_lane: int, curves: Curves, lane: int) -> None:
    for power in range(TERMS):
        for axis in range(3):
            curves[power, axis, lane] = source[power, axis, source_lane]
