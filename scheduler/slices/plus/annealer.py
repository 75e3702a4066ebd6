"""A plan under annealing, and the operations that the loop asks of it."""

import numpy as np

from ....data.kernels.records import Array
from ...problem.records import US, Slice
from ...tuning import SHORTEST_HANDOVER_S, STEADY_LATENCY_S
from ..options import option_counts
from ..schedule import load, new_schedule, slices_of
from ..search import OperatorWeights, Search
from ..tuning import BASE_REWARD, SOONEST_TEMPERATURES, WORK_AT_ONCE
from ..warm_start import is_unchanged
from .anneal import Sweep, anneal, top_up
from .destroy import OPERATORS
from .retime import retime
from .workspace import new_workspace


class Annealer:
    def __init__(self, search: Search, warm_start: Array[Slice]) -> None:
        self._search, self._warm_start = search, warm_start
        self._schedule = new_schedule(search.problem, search.random)
        self._space = new_workspace(search, self._schedule, warm_start)
        self.weights = OperatorWeights(OPERATORS)
        problem = search.problem
        self._handover_us = max(
            problem.rules.acquisition_us + problem.rules.guard_us, SHORTEST_HANDOVER_S * US
        )
        # What a handover costs: in Gbit, or in seconds once latency is the aim.
        self._handover = self._handover_us * float(np.median(problem.windows["rate_gbit_us"]))
        self.load(warm_start)

    @property
    def planned(self) -> np.ndarray:
        return self._schedule.allocations["planned_gbit"]

    def load(self, slices: Array[Slice]) -> None:
        load(self._schedule, slices)

    def slices(self) -> Array[Slice]:
        return slices_of(self._schedule)

    def set_costs(self, slice_cost: float, imbalance_cost: float) -> None:
        self._space.control["slice_cost"] = slice_cost
        self._space.control["imbalance_cost"] = imbalance_cost

    def top_up(self, tasks: np.ndarray, wanted: np.ndarray) -> None:
        """Give each task that is short, by falling priority, all it can get from the free time."""
        tasks = tasks[self.planned[tasks] < wanted[tasks]]
        priority = self._schedule.tasks["priority"][tasks]
        top_up(self._schedule, self._space, tasks[np.argsort(-priority, kind="stable")])

    def anneal(
        self, tasks: np.ndarray, wanted: np.ndarray, temperature: float, work: float
    ) -> None:
        """`temperature` is a value per Gbit. It is scaled by the volume that a handover costs."""
        self._space.control["temperature"] = temperature * self._handover
        sweep = Sweep(tasks, wanted, self.weights.shares, *np.zeros((2, len(OPERATORS))))
        while work > 0 and not self._search.budget.expired:
            anneal(self._schedule, self._space, sweep, int(min(work, WORK_AT_ONCE)) + 1)
            work -= WORK_AT_ONCE
        usual = sweep.successes.sum() / max(sweep.work.sum(), 1)
        self.weights.update(sweep.successes + BASE_REWARD * usual * sweep.work, sweep.work)

    def reduce_latency(self, work: float) -> None:
        """Anneal for latency alone. The temperature's unit is then seconds, times priority."""
        problem, control = self._search.problem, self._space.control
        tasks, steps = np.flatnonzero(option_counts(problem.tasks)), len(SOONEST_TEMPERATURES)
        priority = np.median(problem.tasks["priority"])
        unlimited = np.full(len(problem.tasks), np.inf)
        control["counts_latency"] = True
        control["change_cost"] = STEADY_LATENCY_S * priority * (self._search.change_cost > 0)
        self._handover, budget = self._handover_us / US, self._search.budget
        for step, temperature in enumerate(SOONEST_TEMPERATURES, 1):
            done = 0
            while done < work / steps and not budget.expired:
                if work == np.inf and budget.used > step / steps:
                    break
                self.anneal(tasks, unlimited, temperature * priority, min(work, WORK_AT_ONCE))
                done += WORK_AT_ONCE

    def retime(self, wanted: np.ndarray) -> None:
        slices, search = self.slices(), self._search
        pinned, short = is_unchanged(slices, self._warm_start), self.planned < wanted
        self.load(retime(search.problem, slices, pinned, short, search.budget))
