"""The urgent tasks that a plan does not finish."""

from contextlib import suppress
from datetime import datetime, timedelta

import pandas as pd
from pydantic import BaseModel

from ...data import InputError, Run, open_run
from ...data.reading.times import format_time
from ...outputs.names import satellite_names

_MOST_DESCRIBED = 20


class TaskAtRisk(BaseModel):
    task_id: str
    imager: str
    imager_name: str
    deadline: datetime
    completion: float
    reason: str

    def __str__(self) -> str:
        return (
            f"{self.task_id} on {self.imager_name}, due {format_time(self.deadline)}: "
            f"{self.completion:.0%} planned, {self.reason}"
        )


def tasks_at_risk(run: Run) -> list[TaskAtRisk]:
    """By deadline. A task that is released after the horizon is left to a later plan."""
    if not run.has("completion"):
        return []
    scenario, settings = run.scenario, run.scenario.schedule
    assert scenario.start is not None
    tasks = run.table("tasks").loc[:, ["task_id", "imager", "priority", "release", "deadline"]]
    tasks = tasks.merge(run.table("completion"), on="task_id")
    if run.has("ledger"):  # a task that has just been lost for lack of storage is in no plan
        lost = run.table("ledger").query(
            "status == 'storage full' and closed_at == @scenario.start"
        )
        if len(lost):
            completion = lost["delivered_gbit"] / lost["volume_gbit"]
            tasks = pd.concat([tasks, lost.assign(completion=completion, reason="storage full")])
            tasks = tasks.reset_index(drop=True)
    tasks["imager_name"] = tasks["imager"].map(satellite_names(run))
    at_risk = tasks["priority"] >= settings.urgent_priority
    at_risk &= tasks["completion"] < settings.urgent_completion - 1e-9
    at_risk &= tasks["release"] < scenario.start + timedelta(hours=scenario.hours)
    rows = tasks.loc[at_risk].sort_values("deadline").fillna({"reason": ""}).to_dict("records")
    return [TaskAtRisk.model_validate(row) for row in rows]


def newly_at_risk(run: Run) -> list[TaskAtRisk]:
    """Those that the previous plan had not put at risk already."""
    known = set()
    if previous := run.record["previous"]:
        with suppress(InputError):  # `--keep 1` has deleted it
            known = {task.task_id for task in tasks_at_risk(open_run(previous))}
    return [task for task in tasks_at_risk(run) if task.task_id not in known]


def describe_risks(tasks: list[TaskAtRisk], most: int = _MOST_DESCRIBED) -> str:
    more = [f"and {len(tasks) - most:,} more"] if len(tasks) > most else []
    return "\n".join([*map(str, tasks[:most]), *more])
