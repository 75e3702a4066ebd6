"""Prices on the duty cycle: one for each period that starts with a cell, paid for laser time."""

import numpy as np

from ...pricing.cells import UNPRICED
from ...problem.problem import Problem
from ...problem.profiles import Axis, Profile


class DutyCells:
    """Each imager with a duty cycle has a row of cells, from one period before the horizon on.

    A period is rounded down to whole cells. Such a span is part of a period, so its limit holds.
    """

    def __init__(self, problem: Problem, cell_us: int, first: int) -> None:
        terminals, axis = problem.terminal_records[: problem.imagers], problem.axis
        self._imagers = np.flatnonzero(terminals["duty_period_us"] >= cell_us)
        horizon_cells = axis.end_us // cell_us - axis.start_us // cell_us + 1
        period_cells = terminals["duty_period_us"][self._imagers] // cell_us
        # A period longer than the horizon needs no more cells, except to count links of the past.
        lead = int(np.minimum(period_cells, horizon_cells).max(initial=1)) - 1
        self._shape = len(self._imagers), lead + horizon_cells
        opening_cell, cell = axis.start_us // cell_us - lead, np.arange(self._shape[1])
        self._row = np.arange(len(self._imagers))[:, None]
        # The period that is numbered c ends with cell c + its length - 1, or with the last.
        length = np.minimum(period_cells, lead + 1)[:, None]
        self._ends = np.minimum(cell + length, self._shape[1])
        self._starts = np.maximum(cell + 1 - length, 0)
        self.period_cells = np.broadcast_to(length, self._shape).ravel()

        self.base = np.full(problem.imagers, UNPRICED)
        self.base[self._imagers] = first + self._row[:, 0] * self._shape[1] - opening_cell
        on_us = terminals["duty_on_us"][self._imagers, None]
        self.on_us = np.broadcast_to(on_us, self._shape).ravel()
        end_us = (opening_cell + cell + length) * cell_us
        fixed_us = _fixed_us(
            problem, self._imagers[:, None], end_us - period_cells[:, None] * cell_us, end_us
        )
        self.room_us = np.maximum(on_us - fixed_us, 0).ravel()

    def cell_prices(self, period_prices: np.ndarray) -> np.ndarray:
        """The sum of the prices of the periods that hold each cell."""
        before = self._running_totals(period_prices)
        return np.maximum(before[:, 1:] - before[self._row, self._starts], 0).ravel()

    def used_us(self, held_us: np.ndarray) -> np.ndarray:
        """The laser time in each period, from that in each cell."""
        before = self._running_totals(held_us)
        return (before[self._row, self._ends] - before[:, :-1]).ravel()

    def _running_totals(self, values: np.ndarray) -> np.ndarray:
        return np.pad(values.reshape(self._shape).cumsum(axis=1), ((0, 0), (1, 0)))


def _fixed_us(
    problem: Problem, imager: np.ndarray, start_us: np.ndarray, end_us: np.ndarray
) -> np.ndarray:
    """The laser time that fixed links take from these spans."""
    fixed = problem.fixed_records.compress(problem.fixed_records["on_duty"])
    if not len(fixed):
        return np.zeros(end_us.shape)
    axis = Axis(int(fixed["start_us"].min()), int(fixed["end_us"].max()))
    on_air = Profile.union(*(axis.at(fixed["imager"], fixed[at]) for at in ("start_us", "end_us")))
    return on_air.between(axis.at(imager, start_us), axis.at(imager, end_us))
