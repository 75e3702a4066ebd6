"""Cutting outages and fixed links out of windows, so that no algorithm need know of them."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np
import pandas as pd

from ...data.kernels.records import Array
from ...data.microseconds import unix_microseconds
from ...data.scenario.tasks import Outage
from .records import Window, columns_us, ranges

# Fixed links may come from several plans, and so share an id.
LINK_KEYS = ["imager", "relay", "window_id", "link_id"]
_FOREVER = np.iinfo(np.int64).max

# The starts and ends of the times in which a satellite is free, by its id.
FreeTimes = dict[str, tuple[np.ndarray, np.ndarray]]


def whole_links(slices: pd.DataFrame) -> pd.DataFrame:
    """The time that each link takes, idle or not."""
    links = slices.groupby(LINK_KEYS, as_index=False)
    return links.agg(start=("start", "min"), end=("end", "max"))


def free_times(role: str, outages: Iterable[Outage], links: pd.DataFrame, margin: int) -> FreeTimes:
    """When the imagers or relays that are ever blocked are free. Fixed `links` keep a `margin`."""
    blocked: defaultdict[str, list[tuple[int, int]]] = defaultdict(list)
    for outage in outages:
        start, end = unix_microseconds(pd.Series([outage.start, outage.end]))
        blocked[outage.satellite].append((start, end))
    for satellite, start, end in zip(links[role], *columns_us(links, "start", "end"), strict=True):
        blocked[satellite].append((start - margin, end + margin))

    return {name: times_between(*np.array(sorted(spans)).T) for name, spans in blocked.items()}


def times_between(start_us: np.ndarray, end_us: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The starts and ends of all the time that these intervals, sorted by start, leave free."""
    opens, closes = np.r_[-_FOREVER, np.maximum.accumulate(end_us)], np.r_[start_us, _FOREVER]
    return opens[opens < closes], closes[opens < closes]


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
