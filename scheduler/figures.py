"""A plan in figures."""

from typing import Any

import numpy as np
import pandas as pd

from .model.plan import Plan, planned_volumes
from .model.problem import Problem


def shares(problem: Problem, plan: Plan) -> np.ndarray:
    """Each task's delivered share. Part of a whole task, as a fixed link may carry, is nothing."""
    tasks, planned = problem.tasks, planned_volumes(problem, plan.slices)
    part = np.where(tasks["whole"], 0, (tasks["fixed_gbit"] + planned) / tasks["volume_gbit"])
    return np.where(planned == tasks["remaining_gbit"], 1.0, part)


def volume_figures(problem: Problem, plan: Plan) -> dict[str, Any]:
    share, urgent, volume = shares(problem, plan), problem.urgent, problem.tasks["volume_gbit"]
    missed = urgent & (share < problem.settings.urgent_completion - 1e-12)
    worth = float(problem.tasks["priority"] @ (share * volume))
    return {
        "utility": plan.utility,
        "utility_before_penalty": worth / problem.total_worth if missed.any() else plan.utility,
        "urgent_missed": int(missed.sum()),
        "slices": plan.count,
        "tasks_finished": int((share == 1).sum()),
        "delivered_gbit": float((share * volume).sum()),
        "mean_completion": _mean(share),
        "urgent_completion": _mean(share[urgent]),
        "routine_completion": _mean(share[~urgent]),
        "urgent_volume_share": _mean(share[urgent], volume[urgent]),
    }


def time_figures(problem: Problem, schedule: pd.DataFrame, latency_s: np.ndarray) -> dict[str, Any]:
    """The number of links, and the latency of the finished tasks."""
    finished = ~np.isnan(latency_s)
    latency_s, priority = latency_s[finished], problem.tasks["priority"][finished]
    median_s, p95_s = np.percentile(latency_s, [50, 95]).tolist() if finished.any() else (None,) * 2
    return {
        "links": schedule["link_id"].nunique(),
        "latency_median_s": median_s,
        "latency_p95_s": p95_s,
        "latency_mean_s": _mean(latency_s, priority if priority.any() else None),
    }


def _mean(values: np.ndarray, weights: np.ndarray | None = None) -> float | None:
    return float(np.average(values, weights=weights)) if len(values) else None
