"""What `solve` returns, and how plans become its tables."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..data.tables.links import links_of
from ..data.tables.schemas import SCHEMAS
from .figures import shares
from .model.blocked import LINK_KEYS
from .model.plan import Plan, planned_volumes
from .model.problem import Problem
from .model.records import Slice, columns_us, to_microseconds, to_times
from .pareto import OBJECTIVES, hypervolume, objectives_of
from .running import Snapshot
from .waiting import waited_for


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

    @property
    def links(self) -> pd.DataFrame:
        return links_of(self.schedule)

    def __repr__(self) -> str:
        text = "{algorithm}, {slices} slices, utility {utility:.4f} of at most {bound:.4f}"
        return f"Solution({text.format_map(self.results)})"


def slices_table(problem: Problem, plans: Sequence[Plan]) -> pd.DataFrame:
    """The slices of each plan, with the fixed links, in order of time."""
    slices = Slice.joined([plan.slices for plan in plans])
    windows, names = problem.windows[slices["window"]], pd.array(problem.names, dtype="str")
    plan_ids = np.repeat(np.arange(len(plans)), [len(plan.slices) for plan in plans])
    links = [np.arange(len(plan.slices)) if plan.links is None else plan.links for plan in plans]
    link = pd.Series(slices["start_us"]).groupby([plan_ids, np.concatenate(links)])
    opens = np.zeros(len(slices), bool)
    opens[link.idxmin()] = True
    acquisition_us = problem.acquisitions_us[slices["window"]] * opens
    planned = pd.DataFrame(
        {
            "plan_id": plan_ids,
            "task_id": problem.table["task_id"].astype("str").array.take(slices["task"]),
            "window_id": windows["id"],
            "imager": names.take(windows["imager"]),
            "relay": names.take(windows["relay"]),
            "start": to_times(slices["start_us"]),
            "end": to_times(slices["end_us"]),
            "volume_gbit": slices["volume_gbit"],
            "link_id": np.concatenate(links),
            "data_start": to_times(slices["start_us"] + acquisition_us),
        }
    )
    if len(fixed := problem.fixed):
        fixed = fixed.assign(link_id=-1 - fixed.groupby(LINK_KEYS).ngroup())
        copies = [fixed.assign(plan_id=plan_id) for plan_id in range(len(plans))]
        planned = pd.concat([planned, *copies], ignore_index=True)
    order = np.lexsort([*columns_us(planned, "end", "start"), planned["plan_id"]])
    table = planned.take(order).reset_index(drop=True)
    number = table.groupby(["plan_id", "link_id"], sort=False).ngroup()
    return table.assign(link_id=number - number.groupby(table["plan_id"]).transform("min"))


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
    tasks, share = problem.table, shares(problem, plan)
    own = schedule.groupby("task_id").agg(
        slices=("start", "size"), first=("start", "min"), last=("end", "max")
    )
    own = own.reindex(tasks["task_id"]).reset_index(drop=True)
    release = pd.to_datetime(tasks["release"], utc=True)
    sent_gbit = problem.tasks["fixed_gbit"] + planned_volumes(problem, plan.slices)
    last_us = to_microseconds(own.loc[:, "last"])
    until_us = np.where(share == 1, last_us, problem.tasks["deadline_us"])
    return pd.DataFrame(
        {
            "task_id": tasks["task_id"].astype("str"),
            "delivered_gbit": np.where(share == 1, problem.tasks["volume_gbit"], sent_gbit),
            "completion": share,
            "slices": own["slices"].fillna(0).astype("int64"),
            "reason": pd.array([reason for reason, _ in reasons], dtype="str"),
            "detail": pd.array([detail for _, detail in reasons], dtype="str"),
            "waiting_s": (own["first"] - release).dt.total_seconds().clip(lower=0),
            "latency_s": (own["last"] - release).dt.total_seconds().where(share == 1),
            "waited_for": pd.array(waited_for(problem, schedule, until_us), dtype="str"),
        }
    )


def with_tasks_not_yet_due(completion: pd.DataFrame, tasks: pd.DataFrame) -> pd.DataFrame:
    """A row for each of the tasks, in their order. Those that were not planned are not yet due."""
    rows = completion.set_index("task_id").reindex(tasks["task_id"].astype("str")).reset_index()
    detail = "It is released after the horizon, and counts in no score."
    nothing = {"delivered_gbit": 0, "completion": 0, "slices": 0, "waited_for": ""}
    rows = rows.fillna(nothing | {"reason": "not yet due", "detail": detail})
    return rows.astype({"slices": "int64"})
