"""Running one algorithm until its budget is spent, and keeping a trace of its generations."""

import math
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from importlib import import_module

import numpy as np

from .budget import Budget, Clock
from .model.plan import Plan
from .model.problem import Problem
from .pareto import balanced, front_of, objectives_of
from .search import Generation, Search

# Each is imported when chosen, since pymoo is slow to load.
_ALGORITHMS = {
    "amorea-plus": (".plus", "amorea_plus"),
    "amorea": (".amorea", "amorea"),
    "nsga2": (".baselines.genetic", "nsga2"),
    "moead": (".baselines.genetic", "moead"),
    "greedy": (".baselines.greedy", "greedy"),
}


@dataclass
class Trace:
    """The last front, and each generation's best utility, front objectives and operator weights."""

    front: list[Plan] = field(default_factory=list)
    utilities: list[float] = field(default_factory=list)
    points: list[np.ndarray] = field(default_factory=list)
    weights: list[dict[str, float]] = field(default_factory=list)

    def picked(self, rule: str) -> int:
        return balanced(self.front) if rule == "balanced" else 0


def search_budget(problem: Problem, clock: Clock, stop: threading.Event) -> Budget:
    """A time limit takes the place of the generations, and leaves time to make the tables."""
    limit_s = problem.settings.time_limit_s
    if limit_s is None:
        return Budget(clock, problem.settings.generations, math.inf, stop)
    reserve_s = min(0.15 + 2e-4 * len(problem.tasks), limit_s / 2)
    return Budget(clock, math.inf, limit_s - reserve_s, stop)


def run_search(name: str, search: Search, report: Callable[[float], None]) -> Trace:
    trace, budget = Trace(), search.budget
    for budget.done, generation in enumerate(_generations(name, search)):
        trace.front = front_of(generation.plans)
        trace.utilities.append(trace.front[0].utility)
        trace.points.append(objectives_of(trace.front))
        trace.weights.append(generation.weights)
        report(budget.used)
        if budget.used == 1:
            break
    return trace


def _generations(name: str, search: Search) -> Iterator[Generation]:
    """An algorithm yields its first population, then one for each generation that is asked for."""
    if not len(search.problem.options):
        return iter([Generation([search.plan(search.hint)], {})])
    module, function = _ALGORITHMS[name]
    return getattr(import_module(module, __package__), function)(search)
