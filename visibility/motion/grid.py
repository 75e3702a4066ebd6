"""The horizon, cut into cells."""

import math
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Annotated

import numpy as np

from ...data.kernels.records import Record

CELL_S = 400

_UNIX_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


class Cell(Record):
    """One satellite in one cell: its motion as curves, and the bound that earth.py explains."""

    position_km: Annotated[np.ndarray, (float, (6, 3))]
    velocity_km_s: Annotated[np.ndarray, (float, (6, 3))]
    horizon: Annotated[np.ndarray, (float, 3)]


@dataclass(frozen=True)
class Grid:
    """Cells are fixed to the clock, not to the start, so moving the start moves no window.

    Times inside the search are seconds from `origin`, the start of the first cell.
    """

    start: datetime
    end: datetime
    cell_s: int = CELL_S

    @property
    def origin(self) -> datetime:
        return self.start - (self.start - _UNIX_EPOCH) % timedelta(seconds=self.cell_s)

    @property
    def origin_us(self) -> int:
        return (self.origin - _UNIX_EPOCH) // timedelta(microseconds=1)

    @property
    def cells(self) -> int:
        return math.ceil(self.offset_s(self.end) / self.cell_s)

    @property
    def days(self) -> float:
        return (self.end - self.start) / timedelta(days=1)

    def offset_s(self, time: datetime) -> float:
        return (time - self.origin).total_seconds()
