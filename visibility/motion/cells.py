"""A satellite's curves in every cell: first all the position curves, then the velocity curves.

Most searches read only positions, which are quicker to read when they are adjacent in memory.
"""

from typing import Annotated, NamedTuple, cast

import numpy as np

from ...data.kernels.compiling import inline
from ...data.kernels.records import Array, Record
from ..geometry.curves import TERMS

POSITION, VELOCITY = range(2)


class Terms(Record):
    """A stored curve, as [power, axis]."""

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


def zero_cells(cells: int) -> Cells:
    """The cells of one body that stays at the Earth's centre."""
    return cast(Cells, np.zeros((2, cells), Terms.dtype))
