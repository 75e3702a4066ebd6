"""A plan under annealing, and the operations that the loop asks of it."""

import numpy as np

from ..model.board import load, new_board, slices_on
from ..model.records import US
from ..search import OperatorWeights, Search
from ..warm_start import is_unchanged
from .anneal import Sweep, anneal, fill
from .destroy import OPERATORS
from .retime import retime
from .workshop import new_workshop

# About ten milliseconds, after which the budget is looked at again.
_WORK_AT_ONCE = 400_000
# Part of every reward, so that no operator dies out.
_CONSOLATION = 0.2


class Chain:
    def __init__(self, search: Search, hint: np.ndarray) -> None:
        self._search, self._hint = search, hint
        self._board = new_board(search.problem, search.random)
        self._shop = new_workshop(search, self._board, hint)
        self.weights = OperatorWeights(OPERATORS)
        problem = search.problem
        overhead = max(problem.acquisition + problem.guard, 10 * US)
        self._overhead_gbit = overhead * float(np.median(problem.windows["rate"]))
        self.load(hint)

    @property
    def planned(self) -> np.ndarray:
        return self._board.holdings["planned"]

    def load(self, slices: np.ndarray) -> None:
        load(self._board, slices)

    def slices(self) -> np.ndarray:
        return slices_on(self._board)

    def aim_at(self, slice_cost: float, imbalance_cost: float) -> None:
        self._shop.aim["slice_cost"], self._shop.aim["imbalance_cost"] = slice_cost, imbalance_cost

    def fill(self, tasks: np.ndarray, wanted: np.ndarray) -> None:
        """Give each task that is short, by falling priority, all it can get from the free time."""
        tasks = tasks[self.planned[tasks] < wanted[tasks]]
        priority = self._board.tasks["priority"][tasks]
        fill(self._board, self._shop, tasks[np.argsort(-priority, kind="stable")])

    def anneal(self, tasks: np.ndarray, wanted: np.ndarray, heat: float, work: float) -> None:
        """`heat` is the temperature, in worth per Gbit, on the volume that a handover costs."""
        self._shop.aim["temperature"] = heat * self._overhead_gbit
        sweep = Sweep(tasks, wanted, self.weights.shares, *np.zeros((2, len(OPERATORS))))
        while work > 0 and not self._search.budget.expired:
            anneal(self._board, self._shop, sweep, int(min(work, _WORK_AT_ONCE)) + 1)
            work -= _WORK_AT_ONCE
        usual = sweep.successes.sum() / max(sweep.work.sum(), 1)
        self.weights.update(sweep.successes + _CONSOLATION * usual * sweep.work, sweep.work)

    def retime(self, wanted: np.ndarray) -> None:
        slices, search = self.slices(), self._search
        pinned, short = is_unchanged(slices, self._hint), self.planned < wanted
        self.load(retime(search.problem, slices, pinned, short, search.budget))
