"""Continuing a plan: which of its links stand, and what is left of its tasks."""

from datetime import datetime, timedelta

import numpy as np
import pandas as pd

from ..data import Run, Scenario
from ..data.schemas import SCHEMAS
from ..data.tables import read_batches

SLICE_COLUMNS = SCHEMAS["schedule"].names
TASK_COLUMNS = SCHEMAS["tasks"].names
OPEN = ["new", "carried"]

# An edge found again from the same elements may differ in its last microsecond.
_EDGE_SLACK = timedelta(milliseconds=1)
_NOTHING_GBIT = 1e-6
_SECOND = pd.Timedelta(seconds=1)


def committed_links(previous: Run, start: datetime, scenario: Scenario) -> pd.DataFrame:
    """The previous plan's links that are over ("sent") or may no longer move ("frozen")."""
    links = previous.table("schedule")
    links = links.loc[links["start"] < start + timedelta(seconds=scenario.rolling.freeze_s)]
    rates = pd.concat(
        batch.loc[batch["window_id"].isin(links["window_id"])]
        for batch in read_batches(previous.path("windows"), ["window_id", "rate_gbps"])
    )
    status = np.where(links["end"] <= start, "sent", "frozen")
    links = links.assign(status=status, reason="").merge(rates, on="window_id")
    if not previous.has("handover"):
        return links
    # Between runs closer than the guard time, an even older link still holds its imager.
    older = previous.table("handover")
    recent = older["end"] > start - timedelta(seconds=scenario.link.guard_s)
    older = older.loc[recent & older["status"].isin(["sent", "cut", "earlier"])]
    return pd.concat([older.assign(status="earlier"), links], ignore_index=True)


def drop_impossible(
    links: pd.DataFrame, windows: pd.DataFrame, start: datetime, old: Scenario, new: Scenario
) -> pd.DataFrame:
    """Drop the frozen links that can no longer be held, as `windows` from `start` show.

    One that is under way is "cut" at the start instead, and credited with what it has sent.
    """
    links = links.copy()
    by_pair = dict(iter(windows.groupby(["imager", "relay"])))
    frozen = links.loc[links["status"] == "frozen"]
    for index, link in zip(frozen.index, frozen.to_dict("records"), strict=True):
        own = by_pair.get((link["imager"], link["relay"]), windows.iloc[:0])
        holds = own["start"] <= max(link["start"], start) + _EDGE_SLACK
        holds &= own["end"] >= link["end"] - _EDGE_SLACK
        outages = [
            outage.start
            for outage in new.outages
            if outage.satellite in (link["imager"], link["relay"])
            and outage.start < link["end"]
            and outage.end > link["start"]
        ]
        if outages:
            reason = "outage"
        elif not holds.any():
            reason = "no window"
        elif _rules_tightened(old, new):
            reason = "link rules changed"
        else:
            continue
        links.loc[index, ["status", "reason"]] = ["dropped", reason]
        stopped = min([start, *outages])
        sending_s = (stopped - link["start"]) / _SECOND - old.link.acquisition_s
        if (sent_gbit := sending_s * link["rate_gbps"]) >= max(old.schedule.min_slice_gbit, 1e-3):
            links.loc[index, "status"] = "cut"
            links.loc[index, "end"] = stopped
            links.loc[index, "volume_gbit"] = sent_gbit
    return links


def _rules_tightened(old: Scenario, new: Scenario) -> bool:
    return (
        new.link.acquisition_s != old.link.acquisition_s
        or new.link.guard_s > old.link.guard_s
        or new.schedule.min_slice_gbit > old.schedule.min_slice_gbit
    )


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

    sent = links.loc[links["status"].isin(["sent", "cut"])].groupby("task_id")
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


def count_changes(old: pd.DataFrame, new: pd.DataFrame) -> dict[str, int]:
    """A link is unchanged if it keeps its task and relay, and its times to within a second."""
    both = old.reset_index(names="row").merge(new, on=["task_id", "relay"], suffixes=("", "_new"))
    same = (both["start"] - both["start_new"]).abs() < _SECOND
    same &= (both["end"] - both["end_new"]).abs() < _SECOND
    unchanged = both.loc[same, "row"].nunique()
    return {
        "links_unchanged": unchanged,
        "links_changed": len(old) - unchanged,
        "links_new": max(len(new) - unchanged, 0),
    }
