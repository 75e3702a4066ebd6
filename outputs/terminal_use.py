"""What a plan asks of its terminals: slews, laser time and pictures."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ..data import Run
from ..data.microseconds import floor_us, unix_microseconds
from ..data.tables.parquet import column_names, read_rows
from ..scheduler.rolling.pictures import pictures_of
from ..scheduler.verify.slews import angle_deg, interpolated_km
from ..scheduler.verify.terminal_settings import columns_in_force, terminal_settings
from ..scheduler.verify.terminals import laser_time_s

PAST_LINK = -1
_LIMITS = ["slew_deg_s", "duty_on_s", "duty_period_s", "turnaround_s"]


class LaserTime(NamedTuple):
    """An imager's laser time in the `period_s` before each of `times`, and linear between them."""

    on_s: float
    period_s: float
    times: pd.Series
    used_s: np.ndarray


def links_with_limits(run: Run) -> pd.DataFrame:
    """The plan's links and the past ones, by start, with `laser` and the limits that apply.

    A limit that does not apply is NaN. The `link_id` of a past link is `PAST_LINK`.
    """
    links, path = run.table("links"), run.path("windows")
    own = [name for name in columns_in_force(run.scenario) if name in column_names(path)]
    windows = read_rows(path, "window_id", links["window_id"], ["window_id", "start", "end", *own])
    windows = windows.set_index("window_id")
    windows = (
        windows[["start", "end"]]
        .add_prefix("window_")
        .join(terminal_settings(windows, run.scenario))
    )
    links = links.join(windows, on="window_id")
    if run.has("past_links"):
        past = run.table("past_links")
        past = past.assign(link_id=PAST_LINK, window_start=past["start"], window_end=past["end"])
        links = pd.concat([past, links])
    links = links.assign(**{name: links.get(name, np.nan) for name in _LIMITS})
    links["laser"] = links.reindex(columns=["laser"])["laser"].astype("boolean").fillna(True)
    return links.sort_values("start", kind="stable", ignore_index=True)


def slews_of(links: pd.DataFrame, satellites: pd.DataFrame | None) -> pd.DataFrame:
    """The slew before each laser link of the plan that follows another, where slews are limited.

    Each row has that link's `link_id`, `imager` and `relay`. The slew can `start` when the last
    link ends, and has `available_s` for what takes `needed_s`. Directions come from the
    `satellites`, or else from the windows. An unknown one is NaN, and makes the slew 180°.
    """
    lasers = links.loc[links["laser"]]
    last = lasers.index.to_series().groupby(lasers["imager"]).shift()
    after = lasers.loc[last.notna() & lasers["slew_deg_s"].notna()]
    before = lasers.loc[last.loc[after.index].astype(int)].set_axis(after.index)
    from_km = _sight_km(before, before["end"], satellites)
    to_km = _sight_km(after, after["start"], satellites)
    slews = after[["link_id", "imager", "relay"]].assign(
        start=before["end"],
        angle_deg=angle_deg(from_km, to_km),
        available_s=(after["start"] - before["end"]).dt.total_seconds(),
        slew_deg_s=after["slew_deg_s"],
    )
    for side, (x, y, z) in ("from", from_km.T), ("to", to_km.T):
        slews[f"{side}_azimuth_deg"] = np.degrees(np.arctan2(y, x))
        slews[f"{side}_elevation_deg"] = np.degrees(np.arctan2(z, np.hypot(x, y)))
    return slews.assign(needed_s=slews["angle_deg"] / slews["slew_deg_s"])


def planned_slews(run: Run, links: pd.DataFrame) -> pd.DataFrame:
    """As `slews_of`, with an `end`. A slew from a past link waits for the plan, if it can."""
    has_orbits = run.scenario.limits_slew and run.has("satellites")
    slews = slews_of(links, run.table("satellites") if has_orbits else None)
    start, needed = slews["start"], _lengths(slews["needed_s"])
    if opens := run.record.get("new_links_from"):
        latest = start + _lengths(slews["available_s"]) - needed
        latest = latest.where(latest < pd.Timestamp(opens), pd.Timestamp(opens))
        start = start.where(start > latest, latest)
    return slews.assign(start=start, end=start + needed)


def laser_times(links: pd.DataFrame) -> dict[str, LaserTime]:
    """For each imager that has a duty cycle and a laser link in the plan."""
    found = {}
    for imager, own in links.loc[links["laser"]].groupby("imager"):
        if not (limits := own[["duty_on_s", "duty_period_s"]].dropna()).empty:
            on_s, period_s = limits.iloc[0]
            period_us = int(floor_us(period_s))
            starts_us, ends_us = (unix_microseconds(own[edge]) for edge in ("start", "end"))
            opens_us, used_s = laser_time_s(starts_us, ends_us, period_us)
            times = pd.to_datetime(pd.Series(opens_us + period_us), unit="us", utc=True)
            found[str(imager)] = LaserTime(on_s, period_s, times, used_s)
    return found


def planned_pictures(run: Run) -> pd.DataFrame:
    """The pictures that end after the run's start."""
    tasks = run.table("ledger") if run.has("ledger") else run.table("tasks").assign(status="new")
    pictures = pictures_of(tasks, run.scenario)
    return pictures.loc[pictures["end"] > run.scenario.start] if run.scenario.start else pictures


def _lengths(seconds: pd.Series) -> pd.Series:
    return pd.to_timedelta((seconds * 1e6).round().astype("int64"), unit="us")


def _sight_km(links: pd.DataFrame, times: pd.Series, satellites: pd.DataFrame | None) -> np.ndarray:
    if links.empty:
        return np.empty((0, 3))
    if satellites is None:
        return interpolated_km(links.assign(window_pointing_km=links["pointing_km"]), times)
    from .sight_lines import sight_km  # here, as only a run with orbits needs sgp4

    return sight_km(satellites, links, times)
