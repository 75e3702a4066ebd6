"""The slices of the previous plan that are over, or that may no longer move.

They travel as rows of `schedule` with a `status`, a `reason`, their link's `link_start` and
`link_end`, and the columns of the window that they were planned in.
"""

from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
import pandas as pd

from ...data import InputError, Run, Scenario
from ...data.tables.parquet import read_rows
from ...data.tables.schemas import OVER, SCHEMAS
from .rates import volume_between_gbit

# A link that is ended early costs a guard and an acquisition. Frequent runs would pay that at each
# one, so only pressing work ends a link before it has lasted this many times as long.
_LEAST_LIFE_IN_OVERHEADS = 10
# Nor is a slice cut for a remainder shorter than this.
_LEAST_REMAINDER_IN_OVERHEADS = 2


@dataclass(frozen=True)
class Seam:
    """Where two plans meet. The old one is flown until the new one takes `effect`."""

    old: Scenario
    new: Scenario
    start: datetime
    effect: datetime

    @property
    def frozen_until(self) -> datetime:
        return max(self.start + timedelta(seconds=self.new.rolling.freeze_s), self.effect)

    @property
    def overhead(self) -> timedelta:
        return timedelta(seconds=self.new.link.acquisition_s + self.new.link.guard_s)


def committed_slices(previous: Run, seam: Seam) -> pd.DataFrame:
    """All slices of the links that begin before the freeze ends, as "sent" or "frozen"."""
    slices = previous.table("schedule")
    by_link = slices.groupby("link_id")
    slices = slices.assign(
        link_start=by_link["start"].transform("min"), link_end=by_link["end"].transform("max")
    )
    slices = slices.loc[slices["link_start"] < seam.frozen_until]
    windows = read_rows(previous.path("windows"), "window_id", slices["window_id"])
    if missing := set(slices["window_id"]) - set(windows["window_id"]):
        raise InputError(f"{previous.path('windows')}: lacks window {min(missing)} of its plan")
    windows = windows.drop(columns=["imager", "relay", "start", "end"])
    slices = slices.assign(
        status=pd.array(np.where(slices["end"] <= seam.start, "sent", "frozen"), "str"), reason=""
    )
    slices = slices.merge(windows, on="window_id", suffixes=("", "_of_window"))
    return slices.sort_values("data_start", kind="stable", ignore_index=True)


def release_tails(
    slices: pd.DataFrame, changed_tasks: pd.DataFrame, faulty: pd.Series, seam: Seam
) -> pd.DataFrame:
    """Give back the part of each held link that follows the freeze, if there is a use for it.

    There is when tasks have come or changed, or when the link is `faulty` and so cannot stay whole.
    """
    if not seam.old.link.hold:
        return slices
    least_life = _LEAST_LIFE_IN_OVERHEADS * seam.overhead
    pressing = changed_tasks["priority"] >= seam.new.schedule.urgent_priority
    pressing |= changed_tasks["deadline"] < seam.frozen_until + least_life
    pressing &= changed_tasks["deadline"] > seam.start

    link_end = slices["link_end"]
    at_leisure = (slices["link_start"] + least_life).clip(lower=seam.frozen_until)
    until = link_end.mask(changed_tasks["release"].min() < link_end, at_leisure)
    at_once = faulty | (changed_tasks.loc[pressing, "release"].min() < link_end)
    until = until.mask(at_once, seam.frozen_until)

    too_long = slices["end"] > until + _LEAST_REMAINDER_IN_OVERHEADS * seam.overhead
    too_long |= faulty & (slices["end"] > until)
    begun = slices["data_start"] < until
    return cut_short(slices.loc[begun], until.loc[begun & too_long])


def cut_short(slices: pd.DataFrame, ends: pd.Series) -> pd.DataFrame:
    """End the slices that `ends` names at those times, with what they carry until then."""
    slices = slices.copy()
    for index, end in ends.items():
        row = slices.loc[[index]].to_dict("records")[0]
        volume_gbit = min(volume_between_gbit(row, row["data_start"], end), row["volume_gbit"])
        slices.loc[[index], ["data_start", "end"]] = [min(row["data_start"], end), end]
        slices.loc[[index], "volume_gbit"] = volume_gbit
    return slices


def with_acquisitions(slices: pd.DataFrame) -> pd.DataFrame:
    """A link under way keeps its start in the new plan, on the first slice that is left of it."""
    frozen = slices["status"] == "frozen"
    opens_link = frozen & ~slices.assign(frozen=frozen).duplicated(["link_id", "frozen"])
    return slices.assign(start=slices["start"].mask(opens_link, slices["link_start"]))


def released_terminals(planned: pd.DataFrame, kept: pd.DataFrame, seam: Seam) -> pd.DataFrame:
    """A row for each link that stays on the air, to no purpose, until the new plan takes effect."""
    links = planned.loc[planned["link_start"] < seam.effect].drop_duplicates("link_id", keep="last")
    until = links["link_end"].mask(links["link_end"] > seam.effect, seam.effect)
    in_use = kept.loc[kept["status"] != "dropped"].groupby("link_id")["end"].max()
    in_use_until = in_use.reindex(links["link_id"]).set_axis(links.index)
    rows = links.assign(
        start=links["link_start"], data_start=until, end=until, volume_gbit=0.0, status="released"
    )
    return rows.loc[~(in_use_until >= until)]


def still_guarding(previous: Run, seam: Seam) -> pd.DataFrame:
    """Between runs closer than the guard time, an even older link still holds its imager."""
    if not previous.has("handover"):
        return SCHEMAS["handover"].empty_table().to_pandas()
    older = previous.table("handover")
    recent = older["end"] > seam.start - timedelta(seconds=seam.new.link.guard_s)
    return older.loc[recent & older["status"].isin(OVER)].assign(status="earlier", reason="")
