"""Running the link search and its bound side by side."""

import math
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd

from .. import tuning
from ..bound.task_subproblem import TaskSubproblem
from ..budget import Budget
from ..model.best_rate import most_alone_gbit
from ..model.plan import evaluate
from ..model.problem import Problem
from ..model.records import Slice
from ..running import Outcome, Snapshot, Trace
from .bound.relaxation import Relaxation
from .loop import LinkSearch
from .reasons import explain
from .warm_links import fit_warm_start
from .workload import Workload


def plan_by_links(
    problem: Problem,
    warm_start: pd.DataFrame | None,
    budget: Budget,
    report: Callable[[float], None],
) -> Outcome:
    alone_gbit = most_alone_gbit(problem)
    # All that a plan will send of a task is on board at its release.
    storable_gbit = np.minimum(alone_gbit, problem.storage_room_gbit)
    workload = Workload(problem, TaskSubproblem(problem.tasks, storable_gbit))
    worth = workload.subproblem.plainest_bound

    plan = evaluate(problem, Slice.zeros(0))
    snapshots = [Snapshot(0, plan.utility, plan.objectives[None], {})]
    if len(workload.tasks):
        search = LinkSearch(workload, fit_warm_start(workload, warm_start), budget, report)
        attained = threading.Event()
        with ThreadPoolExecutor(1) as pool:
            proof = pool.submit(_lowest_worth, Relaxation(workload), workload, budget, attained)
            try:
                snapshots, number = [], -1
                for weights in search.run():
                    plan, number = search.incumbent.best.plan, max(number + 1, round(budget.done))
                    snapshots.append(Snapshot(number, plan.utility, plan.objectives[None], weights))
                    if search.incumbent.is_complete:
                        attained.set()
                # How far the proof had come by then is chance, and it could go no lower anyway.
                worth = worth if search.incumbent.is_complete else proof.result()
            finally:
                attained.set()
    return Outcome(
        trace=Trace([plan], snapshots),
        picked=0,
        balanced=0,
        bound=worth / problem.total_worth,
        reasons=explain(problem, plan, alone_gbit),
    )


def _lowest_worth(
    relaxation: Relaxation, workload: Workload, whole: Budget, attained: threading.Event
) -> float:
    rounds = tuning.LINK_BOUND_ROUNDS * tuning.TIMED_BOUND_ROUNDS
    if whole.until_s == math.inf:
        affordable = tuning.LINK_BOUND_STEPS_PER_TASK * workload.size // relaxation.steps_per_round
        affordable = affordable * whole.rounds / 100
        rounds = int(np.clip(affordable, tuning.FEWEST_BOUND_ROUNDS, tuning.LINK_BOUND_ROUNDS))
    return relaxation.lowest_worth(Budget(whole.clock, rounds, whole.until_s, whole.stop), attained)
