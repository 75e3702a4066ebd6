"""The rules on where a plan meets the one before it, and the time at which it takes effect."""

from collections.abc import Iterator

import pandas as pd

from ...data import Run
from ...data.tables.schemas import OVER
from .violations import Violation, name_slices

_TERMS = ["task_id", "imager", "relay", "start", "data_start", "end", "volume_gbit"]


def check_replan_boundary(run: Run, schedule: pd.DataFrame) -> Iterator[Violation]:
    """Frozen slices are kept. New ones wait for the lead time, and for flown links' guards."""
    new = schedule
    if run.has("handover"):
        handover = run.table("handover")
        frozen = handover.loc[handover["status"] == "frozen", _TERMS]
        yield from name_slices(
            "frozen link", frozen, ~_is_among(frozen, schedule), "of the handover has moved"
        )
        new = schedule.loc[~_is_among(schedule, frozen)]
        yield from _check_guards(new, handover, run.scenario.link.guard_s)
    if run.record["command"] == "run" and (effect := run.record.get("new_links_from")):
        yield from name_slices(
            "lead time",
            new.assign(effect=effect),
            new["start"] < pd.Timestamp(effect),
            "starts before the plan takes effect, at {effect}",
        )


def _is_among(slices: pd.DataFrame, others: pd.DataFrame) -> pd.Series:
    terms = others.loc[:, _TERMS].drop_duplicates()
    found = slices.loc[:, _TERMS].merge(terms, how="left", indicator=True)
    return (found["_merge"] == "both").set_axis(slices.index)


def _check_guards(new: pd.DataFrame, handover: pd.DataFrame, guard_s: float) -> Iterator[Violation]:
    flown = handover.loc[handover["status"].isin(OVER)]
    flown_until = flown.groupby("imager")["end"].max().reindex(new["imager"])
    gap_s = (new["start"] - flown_until.set_axis(new.index)).dt.total_seconds()
    yield from name_slices(
        "guard",
        new.assign(gap_s=gap_s),
        gap_s < guard_s - 1e-9,
        "starts {gap_s:.6f} s after a link of the previous plan ends",
    )
