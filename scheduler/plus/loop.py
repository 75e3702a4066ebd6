"""The generations of `amorea-plus`.

One chain anneals for utility alone through the whole run, and its plan joins every generation.
The other offspring start from the population, and anneal briefly toward some mix of objectives.
"""

import math
from collections.abc import Iterator

import numpy as np

from ..budget import effort_in_tasks
from ..model.options import option_counts
from ..model.plan import SLICES_PER_F2, Plan
from ..pareto import objectives_of, survivors
from ..search import Generation, Search
from .chain import Chain

_WORK_PER_TASK = 4000  # in each generation
_TRADE_OFFS, _TRADE_OFF_SHARE = 2, 0.15  # how many in a generation, and each one's share of work
_HOT, _COLD, _TRADE_OFF_HEAT = 0.8, 0.01, 0.1  # as shares of what a handover costs
# The shares of the run by which the urgent tasks, and then all, must have cooled.
_URGENT_COOLED, _ALL_COOLED = 0.45, 0.95
_RETIMINGS = 12  # in a run at full effort
# A cost for each slice, too small to buy volume, that settles ties at the end.
_TIE_BREAK = 1e-4
_SLACK_GBIT = 1e-6


def amorea_plus(search: Search) -> Iterator[Generation]:
    problem, budget = search.problem, search.budget
    effort = effort_in_tasks(len(problem.tasks))
    work, marks = _WORK_PER_TASK * effort, math.ceil(_RETIMINGS * effort / len(problem.tasks))
    breeder = _Breeder(search)
    population, retimings = [breeder.filled()], 0
    while True:
        yield Generation(population, breeder.lead.weights.by_name())
        progress = min(1.0, (budget.used + 1 / budget.rounds) / _ALL_COOLED)
        breeder.advance_lead(progress, work * (1 - _TRADE_OFFS * _TRADE_OFF_SHARE))
        offspring = []
        if retimings < int(progress * marks):
            retimings = int(progress * marks)
            breeder.lead.retime(breeder.full)
            offspring.append(breeder.filled())
        offspring.append(search.plan(breeder.lead.slices()))
        for _ in range(_TRADE_OFFS):
            if not budget.expired:
                offspring.append(breeder.trade_off(population, work * _TRADE_OFF_SHARE))
        population = survivors(population + offspring, problem.settings.population)


class _Breeder:
    """The lead chain, and a second one on which all other offspring are made."""

    def __init__(self, search: Search) -> None:
        self._search, tasks = search, search.problem.tasks
        self.lead, self._side = Chain(search, search.hint), Chain(search, search.hint[:0])
        self._all = np.flatnonzero(option_counts(tasks))
        self._urgent = self._all[tasks["safe"][self._all] > 0]
        self.full = np.minimum(tasks["room"], search.certificate.alone) - _SLACK_GBIT
        self._safe = np.minimum(tasks["safe"] - _SLACK_GBIT, self.full)
        self._usual_worth = float(np.median(tasks["priority"][self._all]))
        self._opened_at: float | None = None
        self.lead.fill(self._urgent, self.full)

    def advance_lead(self, progress: float, work: float) -> None:
        """Urgent tasks, worth far more by the Gbit, are settled before others get in the way."""
        if self._opened_at is None:
            if progress <= _URGENT_COOLED and (self.lead.planned < self._safe).any():
                urgent = self._search.problem.tasks[self._urgent]
                worth = float(np.median(urgent["priority"] + urgent["penalty"]))
                heat = worth * _cooled(progress / _URGENT_COOLED)
                self.lead.anneal(self._urgent, self._safe, heat, work)
                return
            self._opened_at = min(progress, _URGENT_COOLED)
            self.lead.fill(self._all, self.full)
        heat = self._usual_worth * _cooled((progress - self._opened_at) / (1 - self._opened_at))
        if progress == 1 or (self.lead.planned >= self.full).all():
            heat = 0
            self.lead.aim_at(_TIE_BREAK, 0)
        self.lead.anneal(self._all, self.full, heat, work)

    def filled(self) -> Plan:
        """The lead's plan, with whatever else fits in."""
        self._side.load(self.lead.slices())
        self._side.aim_at(0, 0)
        self._side.fill(self._all, self.full)
        return self._search.plan(self._side.slices())

    def trade_off(self, population: list[Plan], work: float) -> Plan:
        """Improve the plan that is best for a random mix of the objectives."""
        problem = self._search.problem
        # Equal weights would trade the same share of each side of the hypervolume's box.
        weights = np.exp(self._search.random.uniform(np.log([0.01, 0.02]), np.log([2, 2])))
        worth = max(population[0].utility, 0.1) * problem.total_worth
        f2_cost, f3_cost = weights * worth / [len(problem.tasks), 1]
        costs = objectives_of(population) @ [problem.largest_worth, f2_cost, f3_cost]
        self._side.load(population[int(np.argmin(costs))].slices)
        self._side.aim_at(f2_cost / SLICES_PER_F2, f3_cost)
        insatiable = np.full(len(self.full), np.inf)
        self._side.anneal(self._all, insatiable, self._usual_worth * _TRADE_OFF_HEAT, work)
        return self._search.plan(self._side.slices())


def _cooled(share: float) -> float:
    return _HOT * (_COLD / _HOT) ** share
