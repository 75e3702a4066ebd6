"""The links that a plan adds, moves and drops. Each is a command to upload again."""

from datetime import datetime

import numpy as np
import pandas as pd

from ...data.tables.schemas import SCHEMAS

_SECOND = pd.Timedelta(seconds=1)


def link_changes(old: pd.DataFrame, new: pd.DataFrame, start: datetime) -> pd.DataFrame:
    """Compare two schedules from `start` on.

    A link that keeps its relay and, to within a second, its times is unchanged, or else refilled
    with other tasks. Any other has moved, if a new link has one of its tasks or some of its time.
    """
    was, now = _links(old, start).add_prefix("previous_"), _links(new, start)
    was = was.rename(columns={"previous_imager": "imager"})
    pairs = was.merge(now, left_on=["imager", "previous_relay"], right_on=["imager", "relay"])
    pairs = pairs.loc[
        (pairs["start"] < pairs["previous_end"]) & (pairs["previous_start"] < pairs["end"])
    ]
    by_task = was.assign(task=was["previous_tasks"]).explode("task")
    by_task = by_task.merge(now.assign(task=now["tasks"]).explode("task"), on=["imager", "task"])
    pairs = _one_to_one(pd.concat([pairs, by_task], ignore_index=True))

    dropped = was.loc[~was["previous_link_id"].isin(pairs["previous_link_id"])]
    changes = [
        now.loc[~now["link_id"].isin(pairs["link_id"])].assign(change="added", reason=""),
        pairs.loc[~pairs["reason"].isin(["", "other tasks"])].assign(change="moved"),
        pairs.loc[pairs["reason"] == "other tasks"].assign(change="refilled"),
        dropped.assign(change="dropped", reason=""),
    ]
    table = pd.concat(changes, ignore_index=True).astype({"link_id": "Int64"})
    order = table["start"].fillna(table["previous_start"]).sort_values(kind="stable").index
    return table.loc[order].filter(SCHEMAS["changes"].names).reset_index(drop=True)


def with_handover_reasons(
    changes: pd.DataFrame, old: pd.DataFrame, handover: pd.DataFrame
) -> pd.DataFrame:
    """Where the handover had to drop a link, give its reason in place of the comparison's."""
    given_up = handover.loc[handover["reason"] != "", ["link_id", "imager", "reason"]]
    given_up = given_up.drop_duplicates("link_id").join(
        old.groupby("link_id")["start"].min().rename("previous_start"), on="link_id"
    )
    reasons = changes.loc[:, ["imager", "previous_start"]].merge(given_up, how="left")["reason"]
    return changes.assign(reason=reasons.fillna(changes["reason"]))


def count_changes(changes: pd.DataFrame, new: pd.DataFrame) -> dict[str, int]:
    kinds = ("added", "moved", "refilled", "dropped")
    counts = {f"changes_{kind}": int((changes["change"] == kind).sum()) for kind in kinds}
    in_new, in_old = (int(changes[name].notna().sum()) for name in ("start", "previous_start"))
    unchanged = new["link_id"].nunique() - in_new
    return counts | {"links_unchanged": unchanged, "links_changed": in_old, "links_new": in_new}


def _links(schedule: pd.DataFrame, start: datetime) -> pd.DataFrame:
    """The links that are not over, with the tasks and the volume that they have yet to finish."""
    opened = schedule.groupby("link_id")["start"].transform("min")
    slices = schedule.assign(start=opened, tasks=schedule["task_id"].astype(object))
    slices = slices.loc[slices["end"] > start].sort_values("data_start")
    return slices.groupby("link_id", as_index=False).agg(
        imager=("imager", "first"),
        relay=("relay", "first"),
        start=("start", "first"),
        end=("end", "max"),
        volume_gbit=("volume_gbit", "sum"),
        tasks=("tasks", tuple),
    )


def _one_to_one(pairs: pd.DataFrame) -> pd.DataFrame:
    """Pair each link once, the most alike first, and give the `reason` why the two differ."""
    pairs = pairs.drop_duplicates(["previous_link_id", "link_id"])
    shift, end_shift = ((pairs[at] - pairs[f"previous_{at}"]).abs() for at in ("start", "end"))
    differences = {
        "other relay": pairs["relay"] != pairs["previous_relay"],
        "other times": (shift >= _SECOND) | (end_shift >= _SECOND),
        "other tasks": pairs["tasks"] != pairs["previous_tasks"],
    }
    reason = np.select([*differences.values()], [*differences], "")
    pairs = pairs.assign(reason=reason, moved=~np.isin(reason, ["", "other tasks"]), shift=shift)
    pairs = pairs.sort_values(["moved", "shift"], kind="stable")
    old_taken, new_taken, chosen = set(), set(), []
    for index, old, new in pairs.loc[:, ["previous_link_id", "link_id"]].itertuples():
        if old not in old_taken and new not in new_taken:
            old_taken.add(old)
            new_taken.add(new)
            chosen.append(index)
    return pairs.loc[chosen]
