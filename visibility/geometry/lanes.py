"""Many curves side by side, so that one vector (SIMD) instruction serves several of them.

A lane is one position in a record's array fields, and holds one piece of work. A loop over the
lanes compiles to vector instructions if it has no calls. The fields' fixed sizes and offsets
tell the compiler that the fields do not overlap.
"""

from typing import Annotated

import numpy as np

from ...data.kernels.compiling import inline
from .curves import TERMS, Curve
from .vectors import Vector

LANES = 32  # with more, the records no longer fit the processor's L1 cache
_LANES_PER_INSTRUCTION = 8

Floats = Annotated[np.ndarray, (float, LANES)]
Integers = Annotated[np.ndarray, (int, LANES)]
Curves = Annotated[np.ndarray, (float, (TERMS, 3, LANES))]


@inline
def lanes_for(count: int) -> int:
    """`count`, rounded up to whole instructions. The extra lanes hold zeros or earlier work."""
    return -(-count // _LANES_PER_INSTRUCTION) * _LANES_PER_INSTRUCTION


@inline
def nonnegative(number: int) -> int:
    """The same number. It shows the compiler that an index needs no test for being negative."""
    return number & (2**62 - 1)


@inline
def list_marked(marks: Integers) -> int:
    """Overwrite marks of 0 or 1 with the list of the marked lanes, and return its length.

    Looping over that list avoids an unpredictable branch for each lane.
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
    """Copy a curve into a lane one number at a time, as a whole one would not fit the registers."""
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
