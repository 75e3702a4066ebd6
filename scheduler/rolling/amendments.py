"""Bringing the ledger in line with the task file, whose rows may be added, edited or deleted."""

from datetime import datetime

import numpy as np
import pandas as pd

from ..problem.tolerances import NEGLIGIBLE_GBIT
from .ledger import ACCOUNT_COLUMNS, open_ledger


def reused_ids(ledger: pd.DataFrame, listed: pd.DataFrame, flown: pd.DataFrame) -> pd.Series:
    """The ids of closed tasks that are now listed with a release after the old deadline.

    A task may have been finished by the slices `flown` since the ledger was written.
    """
    ids = ledger["task_id"]
    release = listed.set_index("task_id")["release"].reindex(ids).set_axis(ledger.index)
    flown_gbit = ids.map(flown.groupby("task_id")["volume_gbit"].sum()).astype(float).fillna(0)
    finished = ledger["sent_gbit"] + flown_gbit >= ledger["volume_gbit"] - NEGLIGIBLE_GBIT
    was_deleted = ledger["closed_at"].notna() & ~ledger["listed"]
    return ids.loc[(release >= ledger["deadline"]) & (finished | was_deleted)]


def moved_ids(ledger: pd.DataFrame, listed: pd.DataFrame) -> pd.Series:
    """The tasks that are now listed on another imager, whose data is not the same data."""
    was = aligned(ledger, listed)["imager"]
    return listed.loc[was.notna() & (was != listed["imager"]), "task_id"]


def amend(ledger: pd.DataFrame, listed: pd.DataFrame, records_begin: datetime) -> pd.DataFrame:
    """Give each listed task the terms of its row, keeping what it has sent. Others are unchanged.

    A new row that was due before `records_begin` may have been sent already, so it is "past".
    """
    listed = listed.assign(cancelled=listed.get("cancelled", False))
    accounts = ledger.loc[:, ["task_id", "block_end", *ACCOUNT_COLUMNS]]
    known = accounts.merge(listed.drop(columns="block_end", errors="ignore"), on="task_id")
    known["unstored_gbit"] = _amended_unstored_gbit(aligned(ledger, known), known)
    fresh = open_ledger(listed.loc[~listed["task_id"].isin(ledger["task_id"])])
    fresh["status"] = fresh["status"].mask(fresh["deadline"] <= records_begin, "past")
    others = ledger.loc[~ledger["task_id"].isin(listed["task_id"])]
    parts = [
        others.assign(listed=False, fresh=False, cancelled=others["status"] == "cancelled"),
        known.assign(listed=True, fresh=False),
        fresh.assign(fresh=True),
    ]
    return pd.concat(parts, ignore_index=True).sort_values(
        ["release", "imager", "task_id"], ignore_index=True
    )


def _amended_unstored_gbit(was: pd.DataFrame, now: pd.DataFrame) -> pd.Series:
    """A new volume does not change how much had room on board. A new release is a new chance."""
    unstored_gbit = (was["unstored_gbit"] + (now["volume_gbit"] - was["volume_gbit"])).clip(lower=0)
    return unstored_gbit.where((was["unstored_gbit"] > 0) & (now["release"] == was["release"]), 0.0)


def aligned(before: pd.DataFrame, after: pd.DataFrame) -> pd.DataFrame:
    """The earlier ledger's row for each row of the later ledger, or NaN for a new task."""
    return before.set_index("task_id").reindex(after["task_id"]).set_axis(after.index)


def is_amended(was: pd.DataFrame, ledger: pd.DataFrame) -> pd.Series:
    """Which tasks have other terms than in the `aligned` rows."""
    differs = pd.Series(False, ledger.index)
    for name in "imager", "release", "deadline":
        differs |= was[name] != ledger[name]
    for name in "priority", "volume_gbit":
        differs |= ~np.isclose(was[name], ledger[name], rtol=1e-12, atol=0)
    whole = [t.reindex(columns=["whole"])["whole"].astype("Int8").fillna(-1) for t in (was, ledger)]
    return (differs | (whole[0] != whole[1]).astype(bool)) & was["status"].notna()
