"""The records that kernels work on. Times are whole microseconds since 1970; volumes are Gbit.

Imagers are numbered first, and then relays and stations, so one array covers every satellite.
"""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from ...data.kernels.records import Int32, Record

US = 1_000_000
# Sums of volumes are rounded, so one this close to its target has reached it.
VOLUME_SLACK_GBIT = 1e-9
# A task this close to its volume is finished. The verifier allows twice as much.
FINISHED_SLACK_GBIT = 5e-7
# Slices carry something even when the scenario sets no minimum.
SMALLEST_SLICE_GBIT = 1e-6
# A link of an earlier plan is the same link while its ends are this close to where they were.
SAME_US = 400_000
# Shrinks a quotient that is whole but for rounding, so that its ceiling is not one too many.
JUST_UNDER = 1 - 1e-14


class Window(Record):
    start_us: int
    end_us: int
    rate_gbit_us: float
    id: int
    imager: Int32
    relay: Int32


class RateStep(Record):
    """A rate that lasts until its window's next step, or its end."""

    start_us: int
    rate_gbit_us: float


class Task(Record):
    release_us: int
    deadline_us: int
    priority: float
    volume_gbit: float
    fixed_gbit: float  # what fixed links deliver
    remaining_gbit: float  # what is left to plan
    min_slice_gbit: float
    threshold_gbit: float  # the planned volume that escapes the urgent penalty, or 0
    penalty_per_gbit: float  # on what is missing, while short of the threshold
    whole: bool
    imager: Int32
    first_option: int  # the task's windows are options[first_option:last_option]
    last_option: int


class Slice(Record):
    start_us: int
    end_us: int
    volume_gbit: float
    task: Int32
    window: Int32


def to_microseconds(times: pd.Series, round_up: bool = False) -> np.ndarray:
    if round_up and getattr(times.array, "unit", None) == "ns":
        times = times.dt.ceil("us")
    return times.to_numpy("datetime64[us]").view(np.int64)


def columns_us(table: pd.DataFrame, *names: str) -> list[np.ndarray]:
    return [to_microseconds(table.loc[:, name]) for name in names]


def to_times(microseconds: np.ndarray) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(np.ascontiguousarray(microseconds).view("datetime64[us]"), tz="UTC")


def positions(names: Iterable[str], among: Iterable[str]) -> np.ndarray:
    """Where each name stands among the others, or -1."""
    return pd.Index(list(among)).get_indexer(pd.Index(list(names)))


def ranges(first: np.ndarray, count: np.ndarray) -> np.ndarray:
    """`arange(first[i], first[i] + count[i])` for every i, joined."""
    return np.arange(count.sum()) + np.repeat(first - offsets(count), count)


def offsets(count: np.ndarray) -> np.ndarray:
    """Where each of several runs starts, when they are laid end to end."""
    return np.cumsum(count) - count
