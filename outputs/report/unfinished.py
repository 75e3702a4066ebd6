"""The tasks that the plan leaves unfinished, and why."""

import pandas as pd

from ...data.messages import count
from ..names import Names
from ..wording import VolumeUnit, first_of, minute, number, percent
from .page import Section, Table
from .plan import Plan

_MAX_ROWS = 500


def unfinished_section(plan: Plan, names: Names) -> Section | None:
    if plan.tasks.empty:
        return None
    tasks = plan.tasks.loc[~plan.tasks["finished"]]
    if tasks.empty:
        return Section("Unfinished tasks", "None: every task is finished.")
    tasks = tasks.assign(left_gbit=tasks["volume_gbit"] - tasks["delivered_gbit"])
    left = VolumeUnit().text(tasks["left_gbit"].sum())
    lead = f"{left} stays on board, from {count(len(tasks), 'task')}."
    return Section("Unfinished tasks", lead, [_by_reason(tasks), _by_task(tasks, names)])


def _by_reason(tasks: pd.DataFrame) -> Table:
    groups = sorted(tasks.groupby("reason"), key=lambda group: -group[1]["left_gbit"].sum())
    rows = [
        [
            str(reason),
            number(len(own)),
            number(own["urgent"].sum()),
            percent(own["completion"].mean()),
            number(own["left_gbit"].sum(), 1, "Gbit"),
        ]
        for reason, own in groups
    ]
    header = ["Reason", "Tasks", "Urgent", "Mean completion", "Left"]
    return Table("By reason", "", header, rows, numeric=range(1, len(header)), wide=True)


def _by_task(tasks: pd.DataFrame, names: Names) -> Table:
    worst = tasks.sort_values(["urgent", "left_gbit"], ascending=False).head(_MAX_ROWS)
    rows = [
        [
            task["task_id"],
            names[task["imager"]],
            minute(task["deadline"]),
            f"{task['priority']:.3g}{' (urgent)' if task['urgent'] else ''}",
            percent(task["completion"]),
            number(task["left_gbit"], 1, "Gbit"),
            task["reason"],
            task["detail"],
        ]
        for task in worst.to_dict("records")
    ]
    header = ["Task", "Imager", "Due (UTC)", "Priority", "Done", "Left", "Reason", "Detail"]
    caption = "Urgent tasks first, then by the volume left."
    caption += first_of(len(worst), len(tasks), "task", "completion.parquet")
    return Table("Each task", caption, header, rows, numeric=(3, 4, 5), wide=True)
