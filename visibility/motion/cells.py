"""A satellite's curves through every cell: all those of its position, then of its velocity.

Most searches read only positions, and do so quicker where they lie together.
"""

from typing import Annotated, NamedTuple

import numpy as np

from ...data.kernels.compiling import inline
from ...data.kernels.records import Array, Record
from ..geometry.curves import TERMS

POSITION, VELOCITY = range(2)


class Terms(Record):
    """A curve in store, as [power, axis]."""

    by_power: Annotated[np.ndarray, (float, (TERMS, 3))]


Cells = Array[Array[Terms]]


class Cell(NamedTuple):
    """One satellite's motion in one cell."""

    position_km: np.ndarray
    velocity_km_s: np.ndarray


@inline
def cell_in(cells: Cells, index: int) -> Cell:
    return Cell(cells[POSITION][index].by_power, cells[VELOCITY][index].by_power)


def empty_cells(satellites: int, cells: int) -> np.ndarray:
    """[satellite, POSITION or VELOCITY, cell]"""
    return np.empty((satellites, 2, cells), Terms.dtype)
