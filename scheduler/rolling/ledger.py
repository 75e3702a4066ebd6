"""The account of each task across runs."""

from datetime import datetime

import numpy as np
import pandas as pd

from ...data import Run, Scenario
from ...data.tables.schemas import CREDITED, SCHEMAS

TASK_COLUMNS = SCHEMAS["tasks"].names
OPEN = ["new", "carried"]

_NOTHING_GBIT = 1e-6


def open_ledger(tasks: pd.DataFrame) -> pd.DataFrame:
    """Ledger rows for tasks of which nothing has been sent."""
    never = pd.Series(pd.NaT, tasks.index, "datetime64[us, UTC]")
    tasks = tasks if "block_end" in tasks else tasks.assign(block_end=never)
    return tasks.loc[:, TASK_COLUMNS].assign(
        sent_gbit=0.0, first_sent=never, last_sent=never, status="new", closed_at=never
    )


def settle_ledger(
    previous: Run, links: pd.DataFrame, start: datetime, scenario: Scenario
) -> pd.DataFrame:
    """Credit what was sent, and close the tasks that are finished or can go no further."""
    if previous.has("ledger"):
        ledger = previous.table("ledger")
    else:
        ledger = open_ledger(previous.table("tasks"))
    # A closed task stays listed for as long as its id or its block could come up again.
    was_open = ledger["status"].isin(OPEN)
    remembered = (ledger["deadline"] > start) | (ledger["block_end"] > start)
    ledger = ledger.loc[was_open | remembered].set_index("task_id")

    sent = links.loc[links["status"].isin(CREDITED)].groupby("task_id")
    ledger["sent_gbit"] += sent["volume_gbit"].sum().reindex(ledger.index, fill_value=0)
    ledger["first_sent"] = ledger["first_sent"].fillna(sent["start"].min())
    ledger["last_sent"] = sent["end"].max().reindex(ledger.index).fillna(ledger["last_sent"])

    left_gbit = ledger["volume_gbit"] - ledger["sent_gbit"]
    too_small = left_gbit < scenario.schedule.min_slice_gbit - _NOTHING_GBIT
    status = np.select(
        [
            left_gbit <= _NOTHING_GBIT,
            ledger["deadline"] <= start,
            too_small & (ledger["sent_gbit"] > 0),
        ],
        ["finished", "expired", "remnant"],
        "carried",
    )
    was_open = ledger["status"].isin(OPEN)
    ledger["status"] = ledger["status"].mask(was_open, status)
    ledger.loc[was_open & (status != "carried"), "closed_at"] = start
    return ledger.reset_index()


def covered_until(ledger: pd.DataFrame, scenario: Scenario) -> dict[str, datetime]:
    """For each imager, the time up to which it has tasks. A user's own task stands for a block."""
    a_block_later = ledger["release"] + pd.Timedelta(seconds=scenario.tasks.max_block_s)
    return dict(ledger["block_end"].fillna(a_block_later).groupby(ledger["imager"]).max())


def with_delays(ledger: pd.DataFrame) -> pd.DataFrame:
    """Add the time from release to the first link, and to the last bit of a finished task."""
    latency_s = (ledger["last_sent"] - ledger["release"]).dt.total_seconds()
    return ledger.assign(
        waiting_s=(ledger["first_sent"] - ledger["release"]).dt.total_seconds(),
        latency_s=latency_s.where(ledger["status"] == "finished"),
    )


def open_tasks(ledger: pd.DataFrame, start: datetime, scenario: Scenario) -> pd.DataFrame:
    """The tasks to plan, with what is left of their volumes and with their aged priorities."""
    ledger = ledger.loc[ledger["status"].isin(OPEN)]
    priority, urgent = ledger["priority"], scenario.schedule.urgent_priority
    waited_h = ((start - ledger["release"]) / pd.Timedelta(hours=1)).clip(lower=0)
    aged = priority + scenario.rolling.ageing_per_hour * waited_h
    # Ageing never makes a routine task urgent, which would bring the urgent penalty with it.
    aged = aged.where(priority >= urgent, aged.clip(upper=priority.clip(lower=urgent - 0.01)))
    return ledger.loc[:, TASK_COLUMNS].assign(
        priority=aged, volume_gbit=ledger["volume_gbit"] - ledger["sent_gbit"]
    )
