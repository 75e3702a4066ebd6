"""A run's plan, in the shape that the page's sections share."""

from dataclasses import dataclass

import pandas as pd

from ...data import Run


@dataclass(frozen=True)
class Plan:
    """Tasks by release, with their outcome, `urgent` and `finished`; and slices by start."""

    tasks: pd.DataFrame
    slices: pd.DataFrame


def read_plan(run: Run) -> Plan:
    outcomes = run.table("completion").set_index("task_id")
    tasks = run.table("tasks").sort_values(["release", "imager"], ignore_index=True)
    tasks[outcomes.columns] = outcomes.loc[tasks["task_id"].tolist()].reset_index(drop=True)
    tasks["urgent"] = tasks["priority"] >= run.scenario.schedule.urgent_priority
    tasks["finished"] = tasks["reason"].fillna("") == ""
    return Plan(tasks, run.table("schedule").sort_values("start", ignore_index=True))
