"""The generations of `amorea-plus`.

One chain anneals for utility alone through the whole run, and its plan joins every generation.
The other offspring start from the population, and anneal briefly toward some mix of objectives.
"""

import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from ...problem.tolerances import NEGLIGIBLE_GBIT
from ...results.pareto import objectives_of, survivors
from ...results.plan import SLICES_PER_F2, Plan
from ..options import option_counts
from ..search import Generation, Search
from ..tuning import (
    ALL_COOLED,
    FIRST_TEMPERATURE,
    LAST_TEMPERATURE,
    RETIMINGS,
    SLICE_TIE_BREAK,
    SOLVED_SHARE,
    TRADE_OFF_SHARE,
    TRADE_OFF_TEMPERATURE,
    TRADE_OFFS,
    URGENT_COOLED,
    WORK_PER_TASK,
    effort_in_tasks,
)
from .annealer import Annealer


def amorea_plus(search: Search) -> Iterator[Generation]:
    problem, budget = search.problem, search.budget
    effort = effort_in_tasks(len(problem.tasks))
    marks = math.ceil(RETIMINGS * effort / len(problem.tasks))
    chains = _Chains(search)
    population, retimings = [chains.topped_up()], 0
    while True:
        yield Generation(population, chains.lead.weights.by_name())
        solved = search.is_large and any(map(search.is_solved_by, population))
        work = WORK_PER_TASK * effort * (SOLVED_SHARE if solved else 1)
        progress = min(1.0, (budget.used + 1 / budget.rounds) / ALL_COOLED)
        lead_work = work * (1 - TRADE_OFFS * TRADE_OFF_SHARE)
        lead = partial(chains.advance_lead, 1.0 if solved else progress, lead_work)
        trade_offs = partial(chains.trade_offs, population, work * TRADE_OFF_SHARE)
        if retimings < int(progress * marks):
            retimings = int(progress * marks)
            lead()
            chains.lead.retime(chains.full)
            offspring = [chains.topped_up(), chains.leading(), *trade_offs()]
        else:  # the two chains share nothing that changes, so they run side by side
            with ThreadPoolExecutor(1) as pool:
                others = pool.submit(trade_offs)
                lead()
                offspring = [chains.leading(), *others.result()]
        population = survivors(population + offspring, problem.settings.population)


def is_solved_at_once(search: Search) -> bool:
    """Whether a first plan already attains the bound, so that no prices need be sought."""
    untimed = search.budget.until_s == math.inf  # a time limit may leave no room for one more plan
    return search.is_large and untimed and search.is_solved_by(_Chains(search).topped_up())


class _Chains:
    """The lead chain, and a second one on which all other offspring are made."""

    def __init__(self, search: Search) -> None:
        self._search, tasks = search, search.problem.tasks
        self.lead = Annealer(search, search.warm_start)
        self._side = Annealer(search, search.warm_start[:0])
        self._all = np.flatnonzero(option_counts(tasks))
        self._urgent = self._all[tasks["threshold_gbit"][self._all] > 0]
        self.full = (
            np.minimum(tasks["remaining_gbit"], search.certificate.alone_gbit) - NEGLIGIBLE_GBIT
        )
        self._safe = np.minimum(tasks["threshold_gbit"] - NEGLIGIBLE_GBIT, self.full)
        self._usual_value = float(np.median(tasks["priority"][self._all]))
        self._opened_at: float | None = None
        self.lead.top_up(self._urgent, self.full)

    def advance_lead(self, progress: float, work: float) -> None:
        """Anneal the lead chain. Urgent tasks are settled first, as their penalty outweighs all."""
        if self._opened_at is None:
            if progress <= URGENT_COOLED and (self.lead.planned < self._safe).any():
                urgent = self._search.problem.tasks[self._urgent]
                value = float(np.median(urgent["priority"] + urgent["penalty_per_gbit"]))
                temperature = value * _cooled(progress / URGENT_COOLED)
                self.lead.anneal(self._urgent, self._safe, temperature, work)
                return
            self._opened_at = min(progress, URGENT_COOLED)
            self.lead.top_up(self._all, self.full)
        since_opened = (progress - self._opened_at) / (1 - self._opened_at)
        temperature = self._usual_value * _cooled(since_opened)
        if progress == 1 or (self.lead.planned >= self.full).all():
            temperature = 0
            self.lead.set_costs(SLICE_TIE_BREAK, 0)
        self.lead.anneal(self._all, self.full, temperature, work)

    def leading(self) -> Plan:
        return self._search.plan(self.lead.slices())

    def topped_up(self) -> Plan:
        """The lead chain's plan, with whatever else fits into its free time."""
        self._side.load(self.lead.slices())
        self._side.set_costs(0, 0)
        self._side.top_up(self._all, self.full)
        return self._search.plan(self._side.slices())

    def trade_offs(self, population: list[Plan], work: float) -> list[Plan]:
        budget = self._search.budget
        return [self._trade_off(population, work) for _ in range(TRADE_OFFS) if not budget.expired]

    def _trade_off(self, population: list[Plan], work: float) -> Plan:
        """Improve the plan that is best for a random mix of the objectives."""
        problem = self._search.problem
        # Equal weights would trade the same share of each side of the hypervolume's box.
        weights = np.exp(self._search.random.uniform(np.log([0.01, 0.02]), np.log([2, 2])))
        value = max(population[0].utility, 0.1) * problem.total_value
        f2_cost, f3_cost = weights * value / [len(problem.tasks), 1]
        costs = objectives_of(population) @ [problem.largest_value, f2_cost, f3_cost]
        self._side.load(population[int(np.argmin(costs))].slices)
        self._side.set_costs(f2_cost / SLICES_PER_F2, f3_cost)
        unlimited = np.full(len(self.full), np.inf)
        self._side.anneal(self._all, unlimited, self._usual_value * TRADE_OFF_TEMPERATURE, work)
        return self._search.plan(self._side.slices())


def _cooled(share: float) -> float:
    return FIRST_TEMPERATURE * (LAST_TEMPERATURE / FIRST_TEMPERATURE) ** share
