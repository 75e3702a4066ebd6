"""Planning round what is already committed, and listing how the new plan differs from the old."""

import threading
from datetime import timedelta
from pathlib import Path

import pandas as pd

from ....data import InputError, Scenario, open_run
from ....data.reading.times import format_time
from ....data.scenario.tasks import Outage
from ....data.tables.parquet import read_table, write_table
from ....data.tables.schemas import OVER, SCHEMAS
from ....scheduler import Solution, solve
from ....scheduler.rolling.changes import link_changes
from ...job import Job
from ...stage import Progress, Results, Stage


def solve_job(progress: Progress, tasks: pd.DataFrame, stop: threading.Event) -> Solution:
    """Plan nothing new before the plan takes effect, and keep what the handover has frozen."""
    job, windows = progress.job, progress.table("windows")
    if job.previous is None and job.new_links_from == job.scenario.start:
        return solve(windows, tasks, job.scenario, stop=stop)
    scenario, no_links = _from_taking_effect(job), SCHEMAS["schedule"].empty_table().to_pandas()
    if job.previous is None:
        return solve(windows, tasks, scenario, fixed=no_links, stop=stop)

    handover, old = read_table(progress.table("handover")), open_run(job.previous).table("schedule")
    solution = solve(
        windows,
        tasks,
        _with_guards(scenario, handover),
        fixed=handover.loc[handover["status"] == "frozen"].filter(no_links.columns),
        warm_start=old.loc[old["end"] > job.scenario.start],
        stop=stop,
    )
    waited_s = read_table(progress.table("ledger")).set_index("task_id")["waiting_s"]
    completion = solution.completion
    completion["waiting_s"] = completion["task_id"].map(waited_s).fillna(completion["waiting_s"])
    return solution


def _from_taking_effect(job: Job) -> Scenario:
    """The scenario with the part of its horizon that is open to new links."""
    scenario, effect = job.scenario, job.new_links_from
    assert scenario.start is not None
    hours = scenario.hours - (effect - scenario.start) / timedelta(hours=1)
    if hours <= 0:
        raise InputError(
            f"scenario {scenario.name}: its horizon ends before the plan could take effect, at "
            f"{format_time(effect)}. Raise hours, or lower rolling.lead_s."
        )
    return scenario.model_copy(update={"start": effect, "hours": hours})


def _with_guards(scenario: Scenario, handover: pd.DataFrame) -> Scenario:
    """Links that are over are in no plan now. To this one, their guard times are outages."""
    assert scenario.start is not None
    ended = handover.loc[handover["status"].isin(OVER)].groupby("imager")["end"].max()
    free = ended + pd.Timedelta(seconds=scenario.link.guard_s).ceil("us")
    guards = [
        Outage(satellite=str(imager), start=scenario.start, end=time.to_pydatetime())
        for imager, time in free.loc[free > scenario.start].items()
    ]
    return scenario.model_copy(update={"outages": (*scenario.outages, *guards)})


def _list_changes(progress: Progress, folder: Path) -> Results:
    start = progress.scenario.start
    assert progress.job.previous is not None and start is not None
    old = open_run(progress.job.previous).table("schedule")
    new, handover = read_table(progress.table("schedule")), read_table(progress.table("handover"))
    changes = _with_reasons(link_changes(old, new, start), old, handover)
    write_table(changes, folder / "changes.parquet")
    kinds = ("added", "moved", "refilled", "dropped")
    counts = {f"changes_{kind}": int((changes["change"] == kind).sum()) for kind in kinds}
    in_new, in_old = (int(changes[name].notna().sum()) for name in ("start", "previous_start"))
    unchanged = new["link_id"].nunique() - in_new
    totals = {"links_unchanged": unchanged, "links_changed": in_old, "links_new": in_new}
    return {"rolling": counts | totals}


def _with_reasons(changes: pd.DataFrame, old: pd.DataFrame, handover: pd.DataFrame) -> pd.DataFrame:
    """Where the handover had to give a link up, its reason says more than the comparison's."""
    given_up = handover.loc[handover["reason"] != "", ["link_id", "imager", "reason"]]
    given_up = given_up.drop_duplicates("link_id").join(
        old.groupby("link_id")["start"].min().rename("previous_start"), on="link_id"
    )
    reasons = changes.loc[:, ["imager", "previous_start"]].merge(given_up, how="left")["reason"]
    return changes.assign(reason=reasons.fillna(changes["reason"]))


CHANGES = Stage("changes", _list_changes)
