"""A run's plan, in the shape that the page and the workbook share."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from ..data import Run
from .names import Names, satellite_names
from .sites import station_ids
from .wording import VolumeUnit

_EXPLANATIONS = ["reason", "detail", "waited_for"]


@dataclass(frozen=True)
class Plan:
    """Tasks by release, with their outcomes; slices and links by start.

    Tasks gain `urgent`, `finished`, `due`, `arrival` and `route`, the names of their receivers.
    `own` has the user's own columns, row for row.
    """

    tasks: pd.DataFrame
    slices: pd.DataFrame
    links: pd.DataFrame
    own: pd.DataFrame
    results: dict[str, Any]
    names: Names
    stations: set[str]

    @property
    def unit(self) -> VolumeUnit:
        return VolumeUnit.of(self.results)

    @cached_property
    def due(self) -> pd.DataFrame:
        """The tasks that the scores count."""
        return self.tasks.loc[self.tasks["due"]]


def read_plan(run: Run) -> Plan:
    from ..data.inputs import own_columns  # the readers are slow to load, and seldom needed

    names = satellite_names(run)
    slices, links = (
        run.table(name).sort_values("start", kind="stable", ignore_index=True)
        for name in ("schedule", "links")
    )
    tasks = run.table("tasks").sort_values(["release", "imager"], ignore_index=True)
    own = tasks[own_columns(tasks)]
    tasks = tasks.drop(columns=own.columns)
    outcomes = run.table("completion").set_index("task_id").reindex(tasks["task_id"])
    if "waited_for" in outcomes:
        prompt = (outcomes["waited_for"] == "") & (outcomes["reason"] == "")
        outcomes.loc[prompt, "waited_for"] = "nothing"
    outcomes = outcomes.reindex(columns=["delivered_gbit", "completion", *_EXPLANATIONS])
    tasks[outcomes.columns] = outcomes.reset_index(drop=True)
    tasks[_EXPLANATIONS] = tasks[_EXPLANATIONS].astype("str").fillna("")
    unit = VolumeUnit.of(run.record["results"])
    tasks["detail"] = tasks["detail"].map(unit.restated).astype("str")

    tasks["urgent"] = tasks["priority"] >= run.scenario.schedule.urgent_priority
    tasks["finished"], tasks["due"] = tasks["reason"] == "", tasks["reason"] != "not yet due"
    last_bit = slices.groupby("task_id")["end"].max().reindex(tasks["task_id"])
    tasks["arrival"] = last_bit.reset_index(drop=True).where(tasks["finished"])
    tasks["latency_s"] = (tasks["arrival"] - tasks["release"]).dt.total_seconds()
    tasks["route"] = _routes(tasks, slices, names)
    results = _later_results(run, tasks.loc[tasks["due"]], links) | run.record["results"]
    return Plan(tasks, slices, links, own, results, names, station_ids(run))


def plan_results(run: Run) -> dict[str, Any]:
    """The run's results, with today's figures even if an older release planned it."""
    results = run.record["results"]
    return results if "links" in results else read_plan(run).results


def _routes(tasks: pd.DataFrame, slices: pd.DataFrame, names: Names) -> list[list[str]]:
    routes = defaultdict(list)
    for task, receiver in slices[["task_id", "relay"]].drop_duplicates().to_numpy().tolist():
        routes[task].append(names[receiver])
    return [routes[task] for task in tasks["task_id"].tolist()]


def _later_results(run: Run, due: pd.DataFrame, links: pd.DataFrame) -> dict[str, Any]:
    """The figures that a run of format version 1 did not record."""
    missed = due["urgent"] & (due["completion"] < run.scenario.schedule.urgent_completion)
    weight = (due["priority"] * due["volume_gbit"]).sum()
    delivered = (due["priority"] * due["delivered_gbit"]).sum()
    return {
        "links": len(links),
        "tasks_finished": int(due["finished"].sum()),
        "urgent_missed": int(missed.sum()),
        "utility_before_penalty": delivered / weight if weight else None,
        "latency_median_s": due["latency_s"].quantile(0.5),
        "latency_p95_s": due["latency_s"].quantile(0.95),
    }
