"""Frozen slices that can no longer be flown, because their link or their task has changed."""

from collections.abc import Mapping
from datetime import datetime, timedelta
from typing import Any

import numpy as np
import pandas as pd

from ...data import Scenario
from ...data.tables.terminal_columns import terminal_columns
from ..problem.rules import min_slice_gbit, window_setting
from ..problem.tolerances import NEGLIGIBLE_GBIT, NOTICEABLE_GBIT
from .boundary import ReplanBoundary
from .commitments import cut_short
from .ledger import OPEN, STORAGE_FULL, unsent_gbit

Row = Mapping[Any, Any]


def link_faults(
    slices: pd.DataFrame, windows: pd.DataFrame, pictures: pd.DataFrame, boundary: ReplanBoundary
) -> pd.Series:
    """Why each frozen slice's link cannot be flown in today's `windows`, or "" if it can."""
    frozen = slices.loc[slices["status"] == "frozen"]
    links = frozen.drop_duplicates("link_id", keep="last")
    by_pair = dict(iter(windows.groupby(["imager", "relay"])))
    faults = {
        link["link_id"]: _fault(
            link, by_pair.get((link["imager"], link["relay"])), pictures, boundary
        )
        for link in links.assign(start=links["link_start"]).to_dict("records")
    }
    return frozen["link_id"].map(faults).astype("str").reindex(slices.index, fill_value="")


def _fault(
    link: Row, windows: pd.DataFrame | None, pictures: pd.DataFrame, boundary: ReplanBoundary
) -> str:
    if outage_starts(link, boundary.new):
        return "outage"
    if _picture_starts(link, pictures):
        return "picture"
    if windows is None:
        return "no window"
    slack = timedelta(seconds=boundary.new.rolling.edge_slack_s)
    holds = windows["start"] <= max(link["start"], boundary.start) + slack
    holds &= windows["end"] >= link["end"] - slack
    if not holds.any():
        return "no window"
    window = windows.loc[holds].to_dict("records")[0]
    return "link rules changed" if _rules_disallow(link, window, boundary) else ""


def outage_starts(link: Row, scenario: Scenario) -> list[datetime]:
    """When each outage that the link meets begins."""
    return [
        outage.start
        for outage in scenario.outages
        if outage.satellite in (link["imager"], link["relay"])
        and outage.start < link["end"]
        and outage.end > link["start"]
    ]


def _picture_starts(link: Row, pictures: pd.DataFrame) -> list[datetime]:
    """When each picture that the link meets begins."""
    if pictures.empty:
        return []
    meets = (pictures["start"] < link["end"]) & (pictures["end"] > link["start"])
    return pictures.loc[meets & (pictures["imager"] == link["imager"]), "start"].tolist()


def _rules_disallow(old_window: Row, new_window: Row, boundary: ReplanBoundary) -> bool:
    """Whether a link made under the old rules could break the new ones."""
    old, new = boundary.old, boundary.new
    was, now = _own_settings(old_window, old), _own_settings(new_window, new)
    return (
        now["acquisition_s"] != was["acquisition_s"]
        or now["terminals"] < was["terminals"]
        or now["storage_gbit"] < was["storage_gbit"]
        or new.link.guard_s > old.link.guard_s
        or (old.link.hold and not new.link.hold)
        or min_slice_gbit(new) > min_slice_gbit(old)
        or bool((_strictness(new_window, new) > _strictness(old_window, old)).any())
    )


def _own_settings(window: Row, scenario: Scenario) -> dict[str, float]:
    names = ["acquisition_s", "terminals", "storage_gbit"]
    table = pd.DataFrame({name: [window.get(name)] for name in names})
    return {name: window_setting(table, name, scenario)[0] for name in names}


def _strictness(window: Row, scenario: Scenario) -> np.ndarray:
    """The limits of the terminals on a link, each signed so that a greater value is stricter."""
    own = {name: window.get(name) for name in terminal_columns(scenario) if name != "pointing_km"}
    limits = {"laser": True, "slew_deg_s": np.inf, "duty_on_s": np.inf, "duty_period_s": 0}
    if duty := scenario.hardware.laser_duty:
        limits |= {"duty_on_s": duty.on_s, "duty_period_s": duty.period_s}
    limits |= {name: value for name, value in own.items() if not pd.isna(value)}
    of_laser = [-limits["slew_deg_s"], -limits["duty_on_s"], limits["duty_period_s"]]
    return np.r_[
        of_laser if limits["laser"] else [-np.inf, -np.inf, 0], limits.get("turnaround_s", 0)
    ]


def task_faults(
    slices: pd.DataFrame,
    planned_tasks: pd.DataFrame,
    ledger: pd.DataFrame,
    boundary: ReplanBoundary,
) -> pd.Series:
    """Why each frozen slice no longer suits its task, or ""."""
    frozen = slices.loc[slices["status"] == "frozen"]
    was, task = (
        tasks.set_index("task_id").reindex(frozen["task_id"]).set_axis(frozen.index)
        for tasks in (planned_tasks, ledger)
    )
    left_gbit = unsent_gbit(task)
    least_gbit = left_gbit.clip(upper=min_slice_gbit(boundary.new))
    new_storage_gbit = window_setting(frozen, "storage_gbit", boundary.new)
    has_storage = np.isfinite(np.minimum(was["storage_gbit"], new_storage_gbit))
    suits = task["status"].isin(OPEN) & (task["imager"] == frozen["imager"])
    suits &= frozen["data_start" if boundary.new.link.hold else "start"] >= task["release"]
    suits &= frozen["end"] <= task["deadline"]
    suits &= frozen["volume_gbit"] >= least_gbit - NEGLIGIBLE_GBIT
    suits &= frozen.groupby("task_id")["volume_gbit"].cumsum() <= left_gbit + NEGLIGIBLE_GBIT
    # An earlier release would fill storage that the other frozen slices were planned to use.
    suits &= ~(has_storage & (task["release"] < was["release"]))
    reasons = task["status"].map({"cancelled": "task cancelled", STORAGE_FULL: STORAGE_FULL})
    faults = reasons.astype("str").fillna("task amended").mask(suits, "")
    return faults.reindex(slices.index, fill_value="")


def storage_faults(slices: pd.DataFrame, ledger: pd.DataFrame) -> pd.Series:
    """The fault of each frozen slice whose task has been closed for lack of room, or ""."""
    closed = ledger.loc[ledger["status"] == STORAGE_FULL, "task_id"]
    faulty = (slices["status"] == "frozen") & slices["task_id"].isin(closed)
    return pd.Series("", slices.index, "str").mask(faulty, STORAGE_FULL)


def drop(
    slices: pd.DataFrame, faults: pd.Series, pictures: pd.DataFrame, boundary: ReplanBoundary
) -> pd.DataFrame:
    """Mark the faulty slices as "dropped", or end them at the new start if they are under way.

    A slice that is ended is "cut" if it has sent a minimum slice by then, and else "aborted".
    """
    faulty = slices.loc[faults != ""]
    links = faulty.assign(start=faulty["link_start"]).to_dict("records")
    stops = [
        min([boundary.start, *outage_starts(link, boundary.new), *_picture_starts(link, pictures)])
        for link in links
    ]
    stopped = pd.Series(stops, faulty.index, "datetime64[us, UTC]")
    has_begun = stopped > faulty["start"]

    slices = cut_short(slices, stopped.loc[has_begun])
    least_gbit = max(min_slice_gbit(boundary.old), NOTICEABLE_GBIT)
    counts = slices.loc[faulty.index, "volume_gbit"] >= least_gbit
    status = np.select([~has_begun, counts], ["dropped", "cut"], "aborted")
    slices.loc[faulty.index, "status"] = status
    slices.loc[slices["status"] == "aborted", "volume_gbit"] = 0.0
    return slices.assign(reason=faults.where(faults != "", slices["reason"]))
