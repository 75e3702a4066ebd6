"""The stage that takes over from a previous plan, in place of the one that makes tasks."""

from datetime import datetime, timedelta
from pathlib import Path

import pandas as pd

from ...data import InputError, Run, Scenario, open_run
from ...data.inputs import read_tasks, warn_outside_horizon
from ...data.messages import warn
from ...data.reading.times import format_time
from ...data.tables.parquet import read_table, write_table
from ...data.tables.schemas import SCHEMAS
from ...scheduler.rolling.ledger import (
    OPEN,
    covered_until,
    open_ledger,
    open_tasks,
    settle_ledger,
    with_delays,
)
from ...scheduler.rolling.links import committed_links, drop_impossible
from ...scheduler.tasks import make_tasks_after
from ...visibility import find_windows
from ..stage import Progress, Results, Stage
from .frozen_windows import give_frozen_links_windows
from .handover_account import account, some


def _hand_over(progress: Progress, folder: Path) -> Results:
    scenario, start = progress.scenario, progress.scenario.start
    assert progress.job.previous is not None and start is not None
    previous = open_run(progress.job.previous)
    _check_previous(previous, start, scenario)
    satellites = read_table(progress.table("satellites"))

    links = committed_links(previous, start, scenario)
    still_open = _windows_of(links.loc[links["status"] == "frozen"], satellites, start, scenario)
    links = drop_impossible(links, still_open, start, previous.scenario, scenario)
    links = give_frozen_links_windows(links, progress.table("windows"), folder / "windows.parquet")

    ledger = settle_ledger(previous, links, start, scenario)
    if scenario.tasks.file:
        fresh = _unseen_tasks(
            read_tasks(scenario.tasks.file, satellites), ledger, previous, scenario
        )
    else:
        fresh = make_tasks_after(
            progress.table("windows"), scenario, covered_until(ledger, scenario)
        )
    ledger = with_delays(pd.concat([ledger, open_ledger(fresh)], ignore_index=True))
    tasks = open_tasks(ledger, start, scenario)
    if tasks.empty:
        warn("No task is open, so the plan is empty.")

    write_table(links.loc[:, SCHEMAS["handover"].names], folder / "handover.parquet")
    write_table(ledger, folder / "ledger.parquet")
    write_table(tasks, folder / "tasks.parquet")
    closed_earlier = ledger["task_id"].isin(_closed_ids(previous))
    return {"rolling": account(links, ledger.loc[~closed_earlier], scenario)}


def _check_previous(previous: Run, start: datetime, scenario: Scenario) -> None:
    old = previous.scenario
    if old.start is not None and start < old.start:
        raise InputError(
            f"{previous.folder}: starts at {format_time(old.start)}, so a run that starts at "
            f"{format_time(start)} cannot continue it"
        )
    for name in previous.changed_files():
        if not (previous.folder / name).is_file():
            raise InputError(f"{previous.folder / name}: is missing, so its run is not whole")
        warn(f"{previous.folder / name}: has changed since its run, and is taken as it now stands.")
    adrift = any(g.designed and g.epoch is None for g in scenario.relays + scenario.imagers)
    if adrift and old.imagers and (scenario.epoch is None or scenario.epoch != old.epoch):
        warn("The designed orbits have moved since the previous run. A fixed `epoch` holds them.")


def _windows_of(
    links: pd.DataFrame, satellites: pd.DataFrame, start: datetime, scenario: Scenario
) -> pd.DataFrame:
    """The windows of these links' satellites until the last link ends, however short they are."""
    if links.empty:
        return links
    involved = satellites.loc[satellites["id"].isin([*links["imager"], *links["relay"]])]
    update = {
        "hours": (links["end"].max() - start) / timedelta(hours=1) + 0.01,
        "link": scenario.link.model_copy(update={"min_duration_s": 0}),
    }
    return find_windows(involved, scenario.model_copy(update=update))


def _unseen_tasks(
    listed: pd.DataFrame, ledger: pd.DataFrame, previous: Run, scenario: Scenario
) -> pd.DataFrame:
    """The tasks of a file that no earlier run has taken on."""
    assert scenario.start is not None
    terms = ["task_id", "imager", "priority", "volume_gbit", "release", "deadline"]
    known = listed["task_id"].isin(ledger["task_id"])
    as_taken_on = listed["task_id"].isin(listed.merge(ledger, on=terms)["task_id"])
    if len(edited := listed.loc[known & ~as_taken_on, "task_id"]):
        warn(
            f"{scenario.tasks.file}: edits to {some(edited, 'task')} are ignored, as a task keeps "
            "the terms on which it was first planned. Give it a new id."
        )
    fresh = listed.loc[~known & ~listed["task_id"].isin(_closed_ids(previous))]
    # Tasks this old have left the ledger, so a row that was never planned looks the same.
    if (past := fresh["deadline"] <= previous.scenario.start).any():
        skipped = some(fresh.loc[past, "task_id"], "task")
        warn(f"{scenario.tasks.file}: skipped {skipped}, long past due.")
    fresh = fresh.loc[~past]
    warn_outside_horizon(fresh, scenario.start, scenario.start + timedelta(hours=scenario.hours))
    return fresh


def _closed_ids(run: Run) -> list[str]:
    if not run.has("ledger"):
        return []
    ledger = run.table("ledger")
    return ledger.loc[~ledger["status"].isin(OPEN), "task_id"].tolist()


HANDOVER = Stage("handover", _hand_over)
