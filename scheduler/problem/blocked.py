"""Cutting outages, pictures and fixed links out of windows, before any planner sees them."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from ...data.intervals import Intervals
from ...data.kernels.records import Array
from ...data.scenario.tasks import Outage
from .records import Window, columns_us, ranges

# Fixed links may come from several plans, and so share an id.
LINK_KEYS = ["imager", "relay", "window_id", "link_id"]

# The times in which a satellite is free, by its id.
FreeTimes = dict[str, Intervals]


def whole_links(slices: pd.DataFrame) -> pd.DataFrame:
    """The time that each link takes, idle or not."""
    links = slices.groupby(LINK_KEYS, as_index=False)
    return links.agg(start=("start", "min"), end=("end", "max"))


def outage_times(outages: Iterable[Outage]) -> pd.DataFrame:
    """The outages as blocked times: a table of `satellite`, `start_us` and `end_us`."""
    rows = [(outage.satellite, outage.start, outage.end) for outage in outages]
    return link_times(pd.DataFrame(rows, columns=["satellite", "start", "end"]), "satellite", 0)


def link_times(links: pd.DataFrame, role: str, margin_us: int | np.ndarray) -> pd.DataFrame:
    """The times that links block on their imagers, or relays, with a margin on both sides."""
    start_us, end_us = columns_us(links, "start", "end")
    times = {"start_us": start_us - margin_us, "end_us": end_us + margin_us}
    return pd.DataFrame({"satellite": links[role].to_numpy()} | times)


def free_times(*blocked: pd.DataFrame) -> FreeTimes:
    """The times that these tables leave free, for each satellite that they name."""
    times = pd.concat(blocked).groupby("satellite")
    return {
        str(name): Intervals.of(own["start_us"].to_numpy(), own["end_us"].to_numpy()).gaps()
        for name, own in times
    }


def keep_free(
    windows: Array[Window], role: str, numbers: dict[str, int], free: FreeTimes
) -> Array[Window]:
    """The pieces of the windows in which their imager, or relay, is free."""
    blocked = {numbers[name]: times for name, times in free.items() if name in numbers}
    if not blocked:
        return windows
    touched = np.isin(windows[role], list(blocked))
    parts = [windows[~touched]]
    windows = windows[touched]
    for rows in pd.Series(windows[role]).groupby(windows[role]).indices.values():
        opens, closes = blocked[windows[role][rows[0]]]
        own = windows.take(np.asarray(rows))
        first = np.searchsorted(closes, own["start_us"], "right")
        count = np.maximum(np.searchsorted(opens, own["end_us"]) - first, 0)
        pieces, within = own.take(np.repeat(np.arange(len(own)), count)), ranges(first, count)
        pieces["start_us"] = np.maximum(pieces["start_us"], opens[within])
        pieces["end_us"] = np.minimum(pieces["end_us"], closes[within])
        parts.append(pieces)
    return Window.joined(parts)
