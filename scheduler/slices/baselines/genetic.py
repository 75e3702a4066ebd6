"""Slicing NSGA-II and MOEA/D: pymoo's own, with its default operators, on AMOREA's budget."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from pymoo.algorithms.moo.moead import MOEAD
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem
from pymoo.core.termination import NoTermination
from pymoo.decomposition.tchebicheff import Tchebicheff
from pymoo.util.ref_dirs import get_reference_directions

from ...results.plan import Plan
from ..search import Generation, Search
from .decoding import GENES, Decoder

_UNSEEN = 1e9


def nsga2(search: Search) -> Iterator[Generation]:
    def make(genomes: Any) -> NSGA2:
        return NSGA2(len(genomes), sampling=genomes, eliminate_duplicates=False)

    return _evolve(search, make)


def moead(search: Search) -> Iterator[Generation]:
    def make(genomes: Any) -> MOEAD:
        return MOEAD(_directions(len(genomes)), sampling=genomes, decomposition=Tchebicheff())

    return _evolve(search, make)


def _directions(size: int) -> np.ndarray:
    """Exactly `size` weight vectors, evenly picked from the smallest lattice that has as many."""
    steps = next(steps for steps in range(1, size + 1) if (steps + 1) * (steps + 2) >= 2 * size)
    lattice = get_reference_directions("das-dennis", 3, n_partitions=steps)
    return lattice[np.linspace(0, len(lattice) - 1, size).round().astype(int)]


def _evolve(search: Search, make: Callable[[np.ndarray], Any]) -> Iterator[Generation]:
    size, problem = search.problem.settings.population, _Genomes(search)
    algorithm = make(problem.decoder.first_genomes(size))
    algorithm.setup(problem, termination=NoTermination(), seed=int(search.random.integers(2**32)))
    algorithm.next()
    while True:
        yield Generation(problem.keep(algorithm.pop.get("F")), {})
        # MOEA/D steps one offspring at a time, so generations are counted in evaluations.
        evaluations = algorithm.evaluator.n_eval + size
        while algorithm.evaluator.n_eval < evaluations and not search.budget.expired:
            algorithm.next()


class _Genomes(Problem):
    """Objectives are scaled to the hypervolume's box, as MOEA/D needs them of like size."""

    def __init__(self, search: Search) -> None:
        problem = search.problem
        super().__init__(n_var=GENES * len(problem.tasks), n_obj=3, xl=0.0, xu=1.0)
        self.decoder, self._budget = Decoder(search), search.budget
        self._box = np.array([problem.total_value / problem.largest_value, len(problem.tasks), 1])
        self._plans: dict[bytes, Plan] = {}

    def _evaluate(self, x: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        out["F"] = np.full((len(x), 3), _UNSEEN)
        for genome, point in zip(x, out["F"], strict=True):
            if self._plans and self._budget.expired:
                break
            plan = self.decoder.decode(genome)
            point[:] = plan.objectives / self._box
            self._plans[point.tobytes()] = plan

    def keep(self, points: np.ndarray) -> list[Plan]:
        """The plans at these points, and the one of most utility so far. Others are forgotten."""
        best = min(self._plans, key=lambda key: self._plans[key].sort_key)
        keys = [best, *(point.tobytes() for point in points)]
        self._plans = {key: self._plans[key] for key in keys if key in self._plans}
        return list(self._plans.values())
