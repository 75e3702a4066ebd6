"""Bringing the ledger in line with the task file, whose rows may be added, edited or deleted."""

from datetime import datetime

import numpy as np
import pandas as pd

from .ledger import ACCOUNT_COLUMNS, open_ledger


def without_reused_ids(ledger: pd.DataFrame, listed: pd.DataFrame) -> pd.DataFrame:
    """Forget a closed task whose id is now listed with a release after the old deadline."""
    release = listed.set_index("task_id")["release"].reindex(ledger["task_id"])
    is_later = release.set_axis(ledger.index) >= ledger["deadline"]
    was_deleted = ledger["closed_at"].notna() & ~ledger["listed"]
    return ledger.loc[~(is_later & ((ledger["status"] == "finished") | was_deleted))]


def amend(ledger: pd.DataFrame, listed: pd.DataFrame, records_begin: datetime) -> pd.DataFrame:
    """Give each listed task the terms of its row, keeping what it has sent. Others are unchanged.

    A new row that was due before `records_begin` may have been sent already, so it is "past".
    """
    listed = listed.assign(cancelled=listed.get("cancelled", False))
    accounts = ledger.loc[:, ["task_id", "block_end", *ACCOUNT_COLUMNS]]
    known = accounts.merge(listed.drop(columns="block_end", errors="ignore"), on="task_id")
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
