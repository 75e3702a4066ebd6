"""Planning: from a window table and a task table to a front of plans, and one picked from it."""

import math
import threading
from dataclasses import replace

import numpy as np
import pandas as pd

from ..data import Scenario
from ..data.messages import progress
from ..data.tables.links import acquisition_share, acquisition_times_s
from ..data.tables.parquet import TableSource
from .bound import Certificate, certify
from .budget import Budget, running_clock
from .figures import time_figures, volume_figures
from .model.building import build_problem, due_tasks, refuse_other_rules
from .model.problem import Problem
from .pareto import balanced, reference_point
from .reasons import explain
from .running import Outcome, run_search, search_budget
from .search import Search
from .solution import (
    Solution,
    completion_table,
    front_table,
    history_table,
    operators_table,
    slices_table,
    with_tasks_not_yet_due,
)
from .tuning import SOONEST_SHARE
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
    `warm_start` is an earlier schedule, which is changed only for a better plan.
    Once `stop` is set, the best plan so far is returned.
    """
    scenario, stop = scenario or Scenario(), stop or threading.Event()
    with running_clock() as clock:
        problem = build_problem(windows, due_tasks(windows, tasks, scenario), scenario, fixed)
        budget = search_budget(problem, clock, stop)
        if problem.by_links:
            from .links import plan_by_links

            with progress("Planning") as report:
                outcome = plan_by_links(problem, warm_start, budget, report)
        else:
            outcome = _plan_by_slices(problem, warm_start, budget)
    solution = _solution(problem, outcome, tasks, stop.is_set())
    links = solution.links
    acquisition_s = acquisition_times_s(links, windows, scenario.link.acquisition_s)
    solution.results["acquisition_share"] = acquisition_share(links, acquisition_s)
    return solution


def _plan_by_slices(problem: Problem, warm_start: pd.DataFrame | None, whole: Budget) -> Outcome:
    algorithm, random = problem.settings.algorithm, np.random.default_rng(problem.scenario.seed)
    if algorithm != "amorea-plus":
        refuse_other_rules(problem, algorithm)
    kept = legal_part(problem, warm_start)

    def suffices(plainest: Certificate) -> bool:
        if algorithm != "amorea-plus":
            return False
        from .plus import is_solved_at_once

        return is_solved_at_once(Search(problem, plainest, kept, np.random.default_rng(0), whole))

    certificate = certify(problem, whole, suffices)
    budget = search_budget(problem, whole.clock, whole.stop)
    if problem.settings.pick == "soonest":
        budget.until_s = budget.began_s + (1 - SOONEST_SHARE) * (budget.until_s - budget.began_s)
    search = Search(problem, certificate, kept, random, budget)
    with progress("Planning") as report:
        trace = run_search(algorithm, search, report)
    compromise = balanced(trace.front)
    if algorithm == "amorea-plus":
        from .plus.hastening import hasten_picks

        rest = search_budget(problem, whole.clock, whole.stop)
        trace = hasten_picks(replace(search, budget=rest), trace, compromise)
    picked = compromise if problem.settings.pick == "balanced" else 0
    reasons = explain(problem, trace.front[picked].slices, certificate.alone_gbit)
    return Outcome(trace, picked, compromise, certificate.bound, reasons)


def _solution(
    problem: Problem, outcome: Outcome, tasks: pd.DataFrame, interrupted: bool
) -> Solution:
    trace, settings = outcome.trace, problem.settings
    front, plan = trace.front, trace.front[outcome.picked]
    front_slices = slices_table(problem, front)
    schedule = front_slices.loc[front_slices["plan_id"] == outcome.picked]
    schedule = schedule.drop(columns="plan_id").reset_index(drop=True)
    completion = completion_table(problem, plan, schedule, outcome.reasons)
    latency_s = completion["latency_s"].to_numpy()

    reference, widened = reference_point([trace.snapshots[-1].points], len(problem.tasks))
    history = history_table(trace.snapshots, reference)
    bound = outcome.bound
    if math.isclose(bound, front[0].utility, rel_tol=1e-11):
        bound = front[0].utility  # or rounding could show an optimal plan with a gap below zero
    results = {
        "algorithm": settings.algorithm,
        "pick": settings.pick,
        "seed": problem.scenario.seed,
        "tasks": len(problem.tasks),
        "tasks_not_yet_due": len(tasks) - len(problem.tasks),
        "urgent_tasks": int(problem.urgent.sum()),
        "requested_gbit": float(problem.tasks["volume_gbit"].sum()),
        **volume_figures(problem, plan),
        **time_figures(problem, schedule, latency_s),
        "bound": bound,
        "gap": bound - plan.utility,
        "hypervolume": float(history["hypervolume"].iloc[-1]),
        "reference_point": reference.tolist(),
        "reference_widened": widened,
        "generations": trace.snapshots[-1].generation,
        "interrupted": interrupted,
        "balanced": volume_figures(problem, front[outcome.balanced]),
    }
    if settings.pick == "soonest":
        from .links.bound.latency import latency_bound_s

        results["latency_bound_s"] = latency_bound_s(problem, latency_s)
    return Solution(
        schedule=schedule,
        completion=with_tasks_not_yet_due(completion, tasks),
        front=front_table(front, outcome.picked),
        front_slices=front_slices,
        history=history,
        operators=operators_table(trace.snapshots),
        results=results,
    )
