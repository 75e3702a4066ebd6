"""What `solve` returns, and how plans become its tables and figures."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..data.tables.schemas import SCHEMAS
from .model.plan import Plan, planned_volumes
from .model.problem import Problem
from .model.records import to_times
from .pareto import OBJECTIVES, hypervolume, objectives_of
from .running import Snapshot


@dataclass(frozen=True, repr=False)
class Solution:
    """The picked plan, the front that it came from, and the figures of both.

    The tables are those of a run folder, and `results` is the part of `run.json` of that name.
    """

    schedule: pd.DataFrame
    completion: pd.DataFrame
    front: pd.DataFrame
    front_slices: pd.DataFrame
    history: pd.DataFrame
    operators: pd.DataFrame
    results: dict[str, Any]

    def __repr__(self) -> str:
        text = "{algorithm}, {slices} slices, utility {utility:.4f} of at most {bound:.4f}"
        return f"Solution({text.format_map(self.results)})"


def schedule_table(problem: Problem, plan: Plan) -> pd.DataFrame:
    return slices_table(problem, [plan]).drop(columns="plan_id")


def slices_table(problem: Problem, plans: Sequence[Plan]) -> pd.DataFrame:
    """The slices of each plan, with the fixed links, in order of time."""
    slices = np.concatenate([plan.slices for plan in plans])
    windows, terminals = problem.windows[slices["window"]], pd.array(problem.terminals, dtype="str")
    planned = pd.DataFrame(
        {
            "plan_id": np.repeat(np.arange(len(plans)), [len(plan.slices) for plan in plans]),
            "task_id": problem.table["task_id"].astype("str").array.take(slices["task"]),
            "window_id": windows["id"],
            "imager": terminals.take(windows["imager"]),
            "relay": terminals.take(windows["relay"]),
            "start": to_times(slices["start_us"]),
            "end": to_times(slices["end_us"]),
            "volume_gbit": slices["volume_gbit"],
        }
    )
    fixed = [problem.fixed.assign(plan_id=plan_id) for plan_id in range(len(plans))]
    table = pd.concat([planned, *fixed], ignore_index=True) if len(problem.fixed) else planned
    order = np.lexsort((table["start"].to_numpy("datetime64[us]"), table["plan_id"].to_numpy()))
    return table.take(order).reset_index(drop=True)


def front_table(front: Sequence[Plan], picked: int) -> pd.DataFrame:
    table = pd.DataFrame(objectives_of(front), columns=OBJECTIVES)
    table.insert(0, "plan_id", np.arange(len(front)))
    return table.assign(
        utility=[plan.utility for plan in front],
        slices=[plan.count for plan in front],
        picked=table["plan_id"] == picked,
    )


def history_table(snapshots: Sequence[Snapshot], reference: np.ndarray) -> pd.DataFrame:
    rows = [(at.generation, at.utility, hypervolume(at.points, reference)) for at in snapshots]
    return pd.DataFrame(rows, columns=SCHEMAS["history"].names)


def operators_table(snapshots: Sequence[Snapshot]) -> pd.DataFrame:
    rows = [(at.generation, *weight) for at in snapshots for weight in at.weights.items()]
    table = pd.DataFrame(rows, columns=SCHEMAS["operators"].names)
    return table.astype({"generation": "int64", "operator": "str", "weight": "float64"})


def completion_table(
    problem: Problem, plan: Plan, schedule: pd.DataFrame, reasons: list[tuple[str, str]]
) -> pd.DataFrame:
    """Waiting runs from release to the first link, and latency to the end of a finished task."""
    tasks, shares = problem.table, _shares(problem, plan)
    links = schedule.groupby("task_id").agg(
        slices=("start", "size"), first=("start", "min"), last=("end", "max")
    )
    links = links.reindex(tasks["task_id"]).reset_index(drop=True)
    release = pd.to_datetime(tasks["release"], utc=True)
    return pd.DataFrame(
        {
            "task_id": tasks["task_id"].astype("str"),
            "delivered_gbit": shares * problem.tasks["volume_gbit"],
            "completion": shares,
            "slices": links["slices"].fillna(0).astype("int64"),
            "reason": pd.array([reason for reason, _ in reasons], dtype="str"),
            "detail": pd.array([detail for _, detail in reasons], dtype="str"),
            "waiting_s": (links["first"] - release).dt.total_seconds(),
            "latency_s": (links["last"] - release).dt.total_seconds().where(shares == 1),
        }
    )


def figures(problem: Problem, plan: Plan) -> dict[str, Any]:
    shares, urgent, volume = _shares(problem, plan), problem.urgent, problem.tasks["volume_gbit"]
    return {
        "utility": plan.utility,
        "slices": plan.count,
        "delivered_gbit": float((shares * volume).sum()),
        "mean_completion": _mean(shares),
        "urgent_completion": _mean(shares[urgent]),
        "routine_completion": _mean(shares[~urgent]),
        "urgent_volume_share": _mean(shares[urgent], volume[urgent]),
    }


def _shares(problem: Problem, plan: Plan) -> np.ndarray:
    tasks, planned = problem.tasks, planned_volumes(problem, plan.slices)
    return np.where(
        planned == tasks["remaining_gbit"],
        1.0,
        (tasks["fixed_gbit"] + planned) / tasks["volume_gbit"],
    )


def _mean(shares: np.ndarray, weights: np.ndarray | None = None) -> float | None:
    return float(np.average(shares, weights=weights)) if len(shares) else None
