"""Planning: from a window table and a task table to a front of plans, and one picked from it."""

import math
import threading
from collections.abc import Callable
from importlib import import_module
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..data import Scenario
from ..data.messages import progress
from ..data.tables import TableSource
from .bound import certify
from .budget import Budget, Clock, running_clock
from .model.plan import Plan
from .model.problem import Problem, build_problem
from .pareto import balanced, front_of, hypervolume, objectives_of, reference_point
from .reasons import explain
from .search import Algorithm, Search
from .solution import (
    Solution,
    completion_table,
    figures,
    front_table,
    schedule_table,
    slices_table,
)
from .warm_start import legal_part

# Each is imported when chosen, since pymoo is slow to load.
_ALGORITHMS = {
    "amorea-plus": (".plus", "amorea_plus"),
    "amorea": (".amorea", "amorea"),
    "greedy": (".baselines.greedy", "greedy"),
    "nsga2": (".baselines.genetic", "nsga2"),
    "moead": (".baselines.genetic", "moead"),
}
_DEFAULTS = Scenario()


class Trace(NamedTuple):
    """A search's last front, and for each generation its best utility, objectives and weights."""

    front: list[Plan]
    utilities: list[float]
    points: list[np.ndarray]
    weights: list[dict[str, float]]


def solve(
    windows: TableSource,
    tasks: pd.DataFrame,
    scenario: Scenario = _DEFAULTS,
    *,
    fixed: pd.DataFrame | None = None,
    warm_start: pd.DataFrame | None = None,
    stop: threading.Event | None = None,
) -> Solution:
    """Plan the tasks with the scenario's algorithm, and prove a bound on what any plan could do.

    `fixed` links appear unchanged in every plan, and nothing new starts before `scenario.start`.
    `warm_start` is an earlier schedule, which is changed only where that adds utility.
    Once `stop` is set, the best plan so far is returned.
    """
    stop = stop or threading.Event()
    with running_clock() as clock:
        problem = build_problem(windows, tasks, scenario, fixed)
        hint = legal_part(problem, warm_start)
        # Leave time to explain the plan and to make the tables.
        until_s = (scenario.schedule.time_limit_s or math.inf) - 0.1 - 2e-4 * len(tasks)
        certificate = certify(problem, search_budget(problem, clock, until_s, stop))
        budget = search_budget(problem, clock, until_s, stop)
        search = Search(problem, certificate, hint, np.random.default_rng(scenario.seed), budget)
        with progress("Planning") as report:
            trace = run_search(scenario.schedule.algorithm, search, report)
    return _solution(search, trace, scenario, tasks)


def search_budget(problem: Problem, clock: Clock, until_s: float, stop: threading.Event) -> Budget:
    """A time limit takes the place of the number of generations."""
    return Budget(
        clock, problem.settings.generations if until_s == math.inf else math.inf, until_s, stop
    )


def run_search(name: str, search: Search, report: Callable[[float], None]) -> Trace:
    module, function = _ALGORITHMS[name]
    algorithm: Algorithm = getattr(import_module(module, __package__), function)
    trace, budget = Trace([], [], [], []), search.budget
    for budget.done, generation in enumerate(algorithm(search)):
        trace.front[:] = front_of(generation.plans)
        trace.utilities.append(trace.front[0].utility)
        trace.points.append(objectives_of(trace.front))
        trace.weights.append(generation.weights)
        report(budget.used)
        if budget.used == 1 or not len(search.problem.options):
            break
    return trace


def _solution(search: Search, trace: Trace, scenario: Scenario, tasks: pd.DataFrame) -> Solution:
    problem, front, settings = search.problem, trace.front, scenario.schedule
    compromise = balanced(front)
    picked = compromise if settings.pick == "balanced" else 0
    plan = front[picked]
    schedule = schedule_table(problem, plan)
    reasons = explain(problem, plan.slices, search.certificate.alone)
    completion = completion_table(problem, plan, schedule, reasons)
    given_order = pd.Index(completion["task_id"]).get_indexer(tasks["task_id"])

    reference, widened = reference_point(trace.points[-1:], len(tasks))
    volumes = [hypervolume(points, reference) for points in trace.points]
    operators = pd.DataFrame(
        [(at, *weight) for at, weights in enumerate(trace.weights) for weight in weights.items()],
        columns=["generation", "operator", "weight"],
    )
    results = {
        "algorithm": settings.algorithm,
        "pick": settings.pick,
        "seed": scenario.seed,
        "tasks": len(tasks),
        "urgent_tasks": int(problem.urgent.sum()),
        "requested_gbit": float(problem.tasks["volume"].sum()),
        **figures(problem, plan),
        "bound": search.certificate.bound,
        "gap": search.certificate.bound - plan.utility,
        "hypervolume": volumes[-1],
        "reference_point": reference.tolist(),
        "reference_widened": widened,
        "generations": search.budget.done,
        "interrupted": search.budget.stop.is_set(),
        "balanced": figures(problem, front[compromise]),
    }
    return Solution(
        schedule=schedule,
        completion=completion.take(given_order).reset_index(drop=True),
        front=front_table(front, picked),
        front_slices=slices_table(problem, front),
        history=pd.DataFrame(
            {"generation": range(len(volumes)), "utility": trace.utilities, "hypervolume": volumes}
        ),
        operators=operators.astype({"generation": "int64", "operator": "str", "weight": "float64"}),
        results=results,
    )
