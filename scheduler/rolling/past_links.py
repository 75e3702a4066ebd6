"""Links that have been flown, and still limit new ones by a slew, a duty cycle or a turnaround."""

from datetime import timedelta

import numpy as np
import pandas as pd

from ...data import Run, Scenario
from ...data.scenario.base import LARGEST
from ...data.tables.schemas import OVER
from ...data.tables.terminal_columns import radio_ids, terminal_columns
from .boundary import ReplanBoundary

_PAIR = ["imager", "relay"]
_SPAN = [*_PAIR, "start", "end"]
_LONGEST_SLEW_DEG = 180


def past_links(
    previous: Run,
    slices: pd.DataFrame,
    deliveries: pd.DataFrame,
    satellites: pd.DataFrame,
    boundary: ReplanBoundary,
) -> pd.DataFrame | None:
    """The time on the air that no frozen link covers. None if the scenario has no rule for it.

    `slices` are the handover's, with their `link_start`. The `deliveries` go back further than
    the previous run's own past links, which matters where a rule is new or its period has grown.
    """
    scenario = boundary.new
    if not terminal_columns(scenario):
        return None
    since = boundary.start - _memory(scenario, satellites)
    flown = [slices.loc[slices["status"].isin(OVER)], deliveries.loc[deliveries["end"] > since]]
    parts = [part.assign(start=part["link_start"]).loc[:, _SPAN] for part in flown]
    radios = radio_ids(satellites, scenario)
    if previous.has("satellites"):  # a station may have left the scenario since
        radios |= radio_ids(previous.table("satellites"), boundary.old) - set(satellites["id"])
    if previous.has("past_links"):
        earlier = previous.table("past_links")
        parts.append(earlier.loc[:, _SPAN])
        radios |= set(earlier.loc[~earlier["laser"], "relay"]) - set(satellites["id"])
    links = _merged(_outside_frozen_links(pd.concat(parts, ignore_index=True), slices))
    links["laser"] = ~links["relay"].isin(radios)

    lasers = links.loc[links["laser"] & links["imager"].isin(satellites["id"])]
    is_last_laser = links.index.isin(lasers.groupby("imager")["end"].idxmax())
    matters = (links["end"] > since) | (is_last_laser & scenario.limits_slew)
    return links.loc[matters].sort_values(["start", "imager"], ignore_index=True)


def as_fixed_slices(past: pd.DataFrame, first_link_id: int) -> pd.DataFrame:
    """Past links as the planner takes them: fixed, with no task, window or volume."""
    return past.assign(
        task_id="",
        window_id=-1,
        volume_gbit=0.0,
        link_id=first_link_id + np.arange(len(past)),
        data_start=past["start"],
    )


def _memory(scenario: Scenario, satellites: pd.DataFrame) -> timedelta:
    """For how long after its end a link can limit another."""
    duties = [owner.laser_duty for owner in (scenario.hardware, *scenario.imagers)]
    spans_s = [
        *(duty.period_s for duty in duties if duty),
        *(_LONGEST_SLEW_DEG / group.terminal.slew_deg_s for group in scenario.imagers),
        *(group.turnaround_s for group in (*scenario.relays, *scenario.stations)),
        *satellites.reindex(columns=["turnaround_s"])["turnaround_s"].dropna(),
    ]
    return timedelta(seconds=min(max(spans_s, default=0) + 1, LARGEST))


def _outside_frozen_links(spans: pd.DataFrame, slices: pd.DataFrame) -> pd.DataFrame:
    """A frozen link counts from its own start, so its slices that are over must not count again."""
    frozen = slices.loc[slices["status"] == "frozen"]
    ends = frozen.groupby([*_PAIR, "link_start"], as_index=False).agg(link_end=("end", "max"))
    both = spans.reset_index().merge(ends, on=_PAIR)
    both = both.loc[(both["start"] >= both["link_start"]) & (both["start"] < both["link_end"])]
    covered_until = both.groupby("index")["link_end"].max().reindex(spans.index)
    spans = spans.assign(start=covered_until.fillna(spans["start"]))
    return spans.loc[spans["start"] < spans["end"]]


def _merged(spans: pd.DataFrame) -> pd.DataFrame:
    """One row for each unbroken time on the air between two satellites."""
    spans = spans.sort_values([*_PAIR, "start"])
    pair = spans.groupby(_PAIR).ngroup()
    on_air_until = spans["end"].groupby(pair).cummax().groupby(pair).shift()
    link = (~(spans["start"] <= on_air_until)).cumsum()
    edges = {"imager": "first", "relay": "first", "start": "min", "end": "max"}
    return spans.groupby(link).agg(edges).reset_index(drop=True)
