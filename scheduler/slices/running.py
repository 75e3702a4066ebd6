"""Running one algorithm until its budget is spent, and keeping a trace of its generations."""

from collections.abc import Callable, Iterator
from importlib import import_module

from ..planner import Snapshot
from ..results.pareto import front_of, objectives_of
from ..results.plan import Plan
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


def run_search(
    name: str, search: Search, report: Callable[[float], None]
) -> tuple[list[Plan], list[Snapshot]]:
    """The last front, and snapshots of the generations that led to it."""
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
    return front, snapshots


def _generations(name: str, search: Search) -> Iterator[Generation]:
    """An algorithm yields its first population, then one for each generation that is asked for."""
    if not len(search.problem.options):
        return iter([Generation([search.plan(search.warm_start)], {})])
    module, function = _ALGORITHMS[name]
    return getattr(import_module(module, __package__), function)(search)
