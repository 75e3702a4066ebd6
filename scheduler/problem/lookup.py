"""Finding, among a satellite's windows or slices, the first that has not ended by a given time."""

from typing import NamedTuple, TypeVar

import numpy as np
import pandas as pd

from ...data.kernels.compiling import inline
from ...data.kernels.records import Array, Int32, Record, integers

Item = TypeVar("Item")


class Busy(Record):
    """The time for which a task's slice holds an imager and a relay."""

    start_us: int
    end_us: int
    task: Int32
    imager: Int32
    relay: Int32


class IntervalIndex(NamedTuple):
    """For intervals that are sorted by satellite and then by start, and that may overlap."""

    first: Array[int]  # by satellite, and then the number of intervals
    reach_us: Array[int]  # the latest end among this interval and its satellite's earlier ones


def index_intervals(
    intervals: Array[Item], role: str, satellites: int
) -> tuple[Array[Item], IntervalIndex]:
    """Sort the records by their `role` field and their start, and index them."""
    satellite, start_us = intervals[role], intervals["start_us"]
    same = np.diff(satellite) == 0
    if (np.diff(satellite) < 0).any() or (np.diff(start_us)[same] < 0).any():
        intervals = intervals.take(np.lexsort((start_us, satellite)))
    reach_us = pd.Series(intervals["end_us"]).groupby(intervals[role]).cummax().to_numpy(copy=True)
    first = np.searchsorted(intervals[role], np.arange(satellites + 1))
    return intervals, IntervalIndex(integers(first), integers(reach_us))


@inline
def first_ending_after(index: IntervalIndex, satellite: int, time_us: int) -> int:
    position, beyond = index.first[satellite], index.first[satellite + 1]
    while position < beyond:
        middle = (position + beyond) // 2
        if index.reach_us[middle] > time_us:
            beyond = middle
        else:
            position = middle + 1
    return position
