"""Running one algorithm until its budget is spent, and keeping a trace of its generations."""

import math
import threading
from collections.abc import Callable, Iterator
from importlib import import_module
from typing import NamedTuple

import numpy as np

from .budget import Budget, Clock
from .model.plan import Plan
from .model.problem import Problem
from .pareto import front_of, objectives_of
from .search import Generation, Search
from .tuning import MOST_SNAPSHOTS

# Each is imported when chosen, since pymoo is slow to load.
_ALGORITHMS = {
    "amorea-plus": (".plus", "amorea_plus"),
    "amorea": (".amorea", "amorea"),
    "nsga2": (".baselines.genetic", "nsga2"),
    "moead": (".baselines.genetic", "moead"),
    "greedy": (".baselines.greedy", "greedy"),
}


class Snapshot(NamedTuple):
    """One generation's best utility, the objectives of its front, and its operator weights."""

    generation: int
    utility: float
    points: np.ndarray
    weights: dict[str, float]


class Trace(NamedTuple):
    """The last front, and the snapshots that led to it, of which it is the last."""

    front: list[Plan]
    snapshots: list[Snapshot]


class Outcome(NamedTuple):
    """A finished search: which plans of its front the picks take, and what is known of them."""

    trace: Trace
    picked: int
    balanced: int
    bound: float
    reasons: list[tuple[str, str]]  # of the picked plan


def search_budget(problem: Problem, clock: Clock, stop: threading.Event) -> Budget:
    """A time limit takes the place of the generations, and leaves time to make the tables."""
    limit_s = problem.settings.time_limit_s
    if limit_s is None:
        return Budget(clock, problem.settings.generations, math.inf, stop)
    each_s = 6e-5 if problem.by_links else 2e-4  # the link search has one plan to write
    reserve_s = min(0.15 + each_s * len(problem.tasks), limit_s / 2)
    return Budget(clock, math.inf, limit_s - reserve_s, stop)


def run_search(name: str, search: Search, report: Callable[[float], None]) -> Trace:
    budget, front, snapshots, stride = search.budget, [], [], 1
    for number, generation in enumerate(_generations(name, search)):
        budget.done = number
        front, used = front_of(generation.plans), budget.used
        if number % stride == 0 or used == 1:
            snapshots.append(
                Snapshot(number, front[0].utility, objectives_of(front), generation.weights)
            )
        report(used)
        if used == 1:
            break
        if len(snapshots) > MOST_SNAPSHOTS:
            snapshots, stride = snapshots[::2], 2 * stride
    return Trace(front, snapshots)


def _generations(name: str, search: Search) -> Iterator[Generation]:
    """An algorithm yields its first population, then one for each generation that is asked for."""
    if not len(search.problem.options):
        return iter([Generation([search.plan(search.warm_start)], {})])
    module, function = _ALGORITHMS[name]
    return getattr(import_module(module, __package__), function)(search)
