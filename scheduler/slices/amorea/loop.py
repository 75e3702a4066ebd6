"""The hybrid start, the competing repairs and the evolutionary loop."""

from collections.abc import Iterator

import numpy as np

from ....data.kernels.records import Array
from ...problem.records import Slice
from ...results.pareto import dominates, front_of, objectives_of, survivors
from ...results.plan import Plan
from ..filling import BEST_WINDOW, MAX_FILL, MIN_FIT, NO_LIMIT, RANDOM_SHIFT, fill_tasks
from ..gaps import new_gaps
from ..schedule import load, new_schedule, slices_of
from ..search import Generation, OperatorWeights, Search
from ..tuning import OPERATOR_REWARDS
from .destroy import OPERATORS, Destroyer

_SLICE_COST_GBIT = 10


def amorea(search: Search) -> Iterator[Generation]:
    size, random = search.problem.settings.population, search.random
    builder, destroyer = _Builder(search), Destroyer(search.problem, random)
    weights = OperatorWeights(OPERATORS)
    population = survivors(builder.hybrid_start(size), size)
    while True:
        yield Generation(population, weights.by_name())
        elite = objectives_of(front_of(population))
        offspring = []
        rewards, uses = np.zeros((2, len(OPERATORS)))
        for index in range(size):
            if search.budget.expired:
                break
            operator = random.choice(len(OPERATORS), p=weights.shares)
            parent = population[index % len(population)]
            offspring.append(builder.repair(*destroyer.destroy(parent.slices, operator)))
            rewards[operator] += reward(offspring[-1].objectives, elite)
            uses[operator] += 1
        weights.update(rewards, uses)
        population = survivors(population + offspring, size)


def reward(offspring: np.ndarray, elite: np.ndarray) -> int:
    beaten = dominates(offspring, elite)
    tiers = (beaten.all(), beaten.any(), not dominates(elite, offspring).any(), True)
    return OPERATOR_REWARDS[tiers.index(True)]


class _Builder:
    def __init__(self, search: Search) -> None:
        self._search = search
        self._schedule = new_schedule(search.problem, search.random)
        self._gaps = new_gaps(self._schedule)

    def hybrid_start(self, size: int) -> list[Plan]:
        """Greedy and random plans in turn."""
        plans = []
        while len(plans) < size and not (plans and self._search.budget.expired):
            rule = RANDOM_SHIFT if len(plans) % 2 else BEST_WINDOW
            slices = self._fill(self._search.warm_start, self._task_order(), rule)
            plans.append(self._search.plan(slices))
        return plans

    def repair(self, kept: Array[Slice], tabu: np.ndarray) -> Plan:
        """The best of the three repairs, by added volume less a cost for each added slice."""
        order = self._task_order()
        order = order[~np.isin(order, tabu)]
        repairs = [self._fill(kept, order, rule) for rule in (MAX_FILL, MIN_FIT, RANDOM_SHIFT)]
        best = max(
            repairs, key=lambda slices: slices["volume_gbit"].sum() - _SLICE_COST_GBIT * len(slices)
        )
        return self._search.plan(best)

    def _task_order(self) -> np.ndarray:
        """By falling priority, with ties broken at random."""
        shuffled = self._search.random.permutation(len(self._schedule.tasks))
        return shuffled[np.argsort(-self._schedule.tasks["priority"][shuffled], kind="stable")]

    def _fill(self, slices: Array[Slice], order: np.ndarray, rule: int) -> Array[Slice]:
        load(self._schedule, slices)
        fill_tasks(self._schedule, order, rule, NO_LIMIT, self._gaps)
        return slices_of(self._schedule)
