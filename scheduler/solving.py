"""Planning: from a window table and a task table to a front of plans, and one picked from it."""

import math
import threading

import numpy as np
import pandas as pd

from ..data import Scenario
from ..data.messages import progress
from ..data.tables.parquet import TableSource
from .bound import certify
from .budget import running_clock
from .figures import time_figures, volume_figures
from .model.problem import build_problem, due_tasks, refuse_other_rules
from .pareto import reference_point
from .reasons import explain
from .running import Trace, run_search, search_budget
from .search import Search
from .solution import (
    Solution,
    completion_table,
    front_table,
    history_table,
    operators_table,
    schedule_table,
    slices_table,
    with_tasks_not_yet_due,
)
from .warm_start import legal_part


def solve(
    windows: TableSource,
    tasks: pd.DataFrame,
    scenario: Scenario | None = None,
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
    scenario, stop = scenario or Scenario(), stop or threading.Event()
    with running_clock() as clock:
        problem = build_problem(windows, due_tasks(windows, tasks, scenario), scenario, fixed)
        if scenario.schedule.algorithm != "amorea-plus":
            refuse_other_rules(problem, scenario.schedule.algorithm)
        kept = legal_part(problem, warm_start)
        certificate = certify(problem, search_budget(problem, clock, stop))
        random, budget = np.random.default_rng(scenario.seed), search_budget(problem, clock, stop)
        search = Search(problem, certificate, kept, random, budget)
        with progress("Planning") as report:
            trace = run_search(scenario.schedule.algorithm, search, report)
    return _solution(search, trace, scenario, tasks)


def _solution(search: Search, trace: Trace, scenario: Scenario, tasks: pd.DataFrame) -> Solution:
    problem, front, settings = search.problem, trace.front, scenario.schedule
    picked = trace.picked(settings.pick)
    plan = front[picked]
    schedule = schedule_table(problem, plan)
    reasons = explain(problem, plan.slices, search.certificate.alone_gbit)
    completion = completion_table(problem, plan, schedule, reasons)

    reference, widened = reference_point([trace.snapshots[-1].points], len(problem.tasks))
    history = history_table(trace.snapshots, reference)
    bound = search.certificate.bound
    if math.isclose(bound, front[0].utility, rel_tol=1e-11):
        bound = front[0].utility  # or rounding could show an optimal plan with a gap below zero
    results = {
        "algorithm": settings.algorithm,
        "pick": settings.pick,
        "seed": scenario.seed,
        "tasks": len(problem.tasks),
        "tasks_not_yet_due": len(tasks) - len(problem.tasks),
        "urgent_tasks": int(problem.urgent.sum()),
        "requested_gbit": float(problem.tasks["volume_gbit"].sum()),
        **volume_figures(problem, plan),
        **time_figures(problem, schedule, completion["latency_s"].to_numpy()),
        "bound": bound,
        "gap": bound - plan.utility,
        "hypervolume": float(history["hypervolume"].iloc[-1]),
        "reference_point": reference.tolist(),
        "reference_widened": widened,
        "generations": search.budget.done,
        "interrupted": search.budget.stop.is_set(),
        "balanced": volume_figures(problem, front[trace.picked("balanced")]),
    }
    return Solution(
        schedule=schedule,
        completion=with_tasks_not_yet_due(completion, tasks),
        front=front_table(front, picked),
        front_slices=slices_table(problem, front),
        history=history,
        operators=operators_table(trace.snapshots),
        results=results,
    )
