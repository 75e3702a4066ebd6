"""The stage that takes over from a previous plan, in place of the one that makes tasks."""

from datetime import datetime, timedelta
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from ..data import InputError, Run, Scenario, open_run
from ..data.messages import warn
from ..data.schemas import SCHEMAS
from ..data.tables import conform, read_table, row_count, table_metadata, table_writer, write_table
from ..data.times import format_time
from ..data.user_tables import read_tasks, warn_outside_horizon
from ..scheduler import rolling
from ..scheduler.tasks import make_tasks_after
from ..visibility import find_windows
from .handover_account import account, some
from .stage import Progress, Results, Stage


def _hand_over(progress: Progress, folder: Path) -> Results:
    scenario, start = progress.scenario, progress.scenario.start
    assert progress.job.previous is not None and start is not None
    previous = open_run(progress.job.previous)
    if previous.scenario.start is not None and start < previous.scenario.start:
        raise InputError(
            f"{previous.folder}: starts at {format_time(previous.scenario.start)}, so a run that "
            f"starts at {format_time(start)} cannot continue it"
        )
    groups = scenario.relays + scenario.imagers
    if any(group.designed and group.epoch is None for group in groups) and (
        scenario.epoch is None or scenario.epoch != previous.scenario.epoch
    ):
        warn("The designed orbits have moved since the previous run. A fixed `epoch` holds them.")
    satellites = read_table(progress.table("satellites"))

    links = rolling.committed_links(previous, start, scenario)
    still_open = _windows_of(links.loc[links["status"] == "frozen"], satellites, start, scenario)
    links = rolling.drop_impossible(links, still_open, start, previous.scenario, scenario)
    links = _give_frozen_links_windows(links, progress.table("windows"), folder / "windows.parquet")

    ledger = rolling.settle_ledger(previous, links, start, scenario)
    if scenario.tasks.file:
        fresh = _unseen_tasks(
            read_tasks(scenario.tasks.file, satellites), ledger, previous, scenario
        )
    else:
        covered_until = ledger.groupby("imager")["block_end"].max().dropna()
        fresh = make_tasks_after(progress.table("windows"), scenario, dict(covered_until))
    ledger = rolling.with_delays(pd.concat([ledger, rolling.open_ledger(fresh)], ignore_index=True))
    tasks = rolling.open_tasks(ledger, start, scenario)
    if tasks.empty:
        warn("No task is open, so the plan is empty.")

    write_table(links.loc[:, SCHEMAS["handover"].names], folder / "handover.parquet")
    write_table(ledger, folder / "ledger.parquet")
    write_table(tasks, folder / "tasks.parquet")
    closed_earlier = ledger["task_id"].isin(_closed_ids(previous))
    return {"rolling": account(links, ledger.loc[~closed_earlier])}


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


def _give_frozen_links_windows(links: pd.DataFrame, source: Path, target: Path) -> pd.DataFrame:
    """Append a window that just fits each frozen link, at the rate that it was planned with.

    Its own window may now be clipped by the start, or scored anew, and the link may not change.
    """
    frozen = links["status"] == "frozen"
    if not frozen.any():
        return links
    links = links.copy()
    first_id, schema = row_count(source), SCHEMAS["windows"]
    links.loc[frozen, "window_id"] = range(first_id, first_id + int(frozen.sum()))
    rows = links.loc[frozen, ["window_id", "imager", "relay", "start", "end", "rate_gbps"]]
    rows = rows.assign(
        duration_s=(rows["end"] - rows["start"]).dt.total_seconds(),
        clipped_start=False,
        clipped_end=False,
        opened_by="frozen",
        closed_by="frozen",
    )
    added = pa.concat_tables(
        [schema.empty_table(), conform(rows, "windows")], promote_options="default"
    )
    with (
        table_writer(target, "windows", schema, table_metadata(source)) as append,
        pq.ParquetFile(source) as windows,
    ):
        for group in range(windows.num_row_groups):
            append(windows.read_row_group(group))
        append(added)
    return links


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
    # What was due by now has left the ledger, or came too late to enter it.
    fresh = listed.loc[~known & ~listed["task_id"].isin(_closed_ids(previous))]
    fresh = fresh.loc[fresh["deadline"] > previous.scenario.start]
    warn_outside_horizon(fresh, scenario.start, scenario.start + timedelta(hours=scenario.hours))
    return fresh


def _closed_ids(run: Run) -> list[str]:
    if not run.has("ledger"):
        return []
    ledger = run.table("ledger")
    return ledger.loc[~ledger["status"].isin(rolling.OPEN), "task_id"].tolist()


HANDOVER = Stage("handover", _hand_over)
