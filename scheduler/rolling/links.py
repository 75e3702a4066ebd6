"""Which links of the previous plan stand at the new start."""

from datetime import datetime, timedelta
from typing import Any

import numpy as np
import pandas as pd

from ...data import InputError, Run, Scenario
from ...data.tables.parquet import read_rows
from ...data.tables.schemas import OVER

_SECOND = pd.Timedelta(seconds=1)
_LEAST_GBIT = 1e-3


def committed_links(previous: Run, start: datetime, scenario: Scenario) -> pd.DataFrame:
    """The links that are over ("sent") or may no longer move ("frozen"), with their windows."""
    links = previous.table("schedule")
    links = links.loc[links["start"] < start + timedelta(seconds=scenario.rolling.freeze_s)]
    windows = read_rows(previous.path("windows"), "window_id", links["window_id"])
    if missing := set(links["window_id"]) - set(windows["window_id"]):
        raise InputError(f"{previous.path('windows')}: lacks window {min(missing)} of its plan")
    windows = windows.drop(columns=["imager", "relay", "start", "end"])
    status = np.where(links["end"] <= start, "sent", "frozen")
    links = links.assign(status=status, reason="").merge(
        windows, on="window_id", suffixes=("", "_")
    )
    if not previous.has("handover"):
        return links
    # Between runs closer than the guard time, an even older link still holds its imager.
    older = previous.table("handover")
    recent = older["end"] > start - timedelta(seconds=scenario.link.guard_s)
    older = older.loc[recent & older["status"].isin(OVER)]
    return pd.concat([older.assign(status="earlier"), links], ignore_index=True)


def drop_impossible(
    links: pd.DataFrame, windows: pd.DataFrame, start: datetime, old: Scenario, new: Scenario
) -> pd.DataFrame:
    """Drop the frozen links that can no longer be held, as `windows` from `start` show.

    One that is under way ends at the start: "cut" if it has sent a legal slice, else "aborted".
    """
    links = links.copy()
    by_pair = dict(iter(windows.groupby(["imager", "relay"])))
    slack = timedelta(seconds=new.rolling.edge_slack_s)
    frozen = links.loc[links["status"] == "frozen"]
    for index, link in zip(frozen.index, frozen.to_dict("records"), strict=True):
        own = by_pair.get((link["imager"], link["relay"]), windows.iloc[:0])
        holds = own["start"] <= max(link["start"], start) + slack
        holds &= own["end"] >= link["end"] - slack
        if outages := outage_starts(link, new):
            reason = "outage"
        elif not holds.any():
            reason = "no window"
        elif _rules_disallow(old, new):
            reason = "link rules changed"
        else:
            continue
        links.loc[index, ["status", "reason"]] = ["dropped", reason]
        if (stopped := min([start, *outages])) > link["start"]:
            sending_s = (stopped - link["start"]) / _SECOND - old.link.acquisition_s
            sent_gbit = sending_s * link["rate_gbps"]
            counts = sent_gbit >= max(old.schedule.min_slice_gbit, _LEAST_GBIT)
            links.loc[index, "status"] = "cut" if counts else "aborted"
            links.loc[index, "volume_gbit"] = sent_gbit if counts else 0.0
            links.loc[index, "end"] = stopped
    return links


def outage_starts(link: dict[Any, Any], scenario: Scenario) -> list[datetime]:
    """When each outage that the link meets begins."""
    return [
        outage.start
        for outage in scenario.outages
        if outage.satellite in (link["imager"], link["relay"])
        and outage.start < link["end"]
        and outage.end > link["start"]
    ]


def _rules_disallow(old: Scenario, new: Scenario) -> bool:
    """Whether links made under the old rules could break the new ones."""
    return (
        new.link.acquisition_s != old.link.acquisition_s
        or new.link.guard_s > old.link.guard_s
        or new.schedule.min_slice_gbit > old.schedule.min_slice_gbit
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
