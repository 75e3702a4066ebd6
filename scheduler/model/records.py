"""The records that kernels work on. Times are whole microseconds since 1970; volumes are Gbit.

A terminal is an imager or a relay. Imagers are numbered first, so one array covers both kinds.
"""

import numpy as np
import pandas as pd

US = 1_000_000


def record(**fields: str) -> np.dtype:
    return np.dtype(list(fields.items()), align=True)


WINDOW = record(
    start="i8",
    end="i8",
    rate="f8",  # Gbit per microsecond
    id="i8",
    imager="i4",
    relay="i4",
)

TASK = record(
    release="i8",
    deadline="i8",
    priority="f8",
    volume="f8",
    fixed="f8",  # what fixed links deliver
    room="f8",  # what is left to plan
    least="f8",  # the smallest slice allowed
    safe="f8",  # the planned volume that escapes the urgent penalty, or 0
    penalty="f8",  # per Gbit missing, while short of `safe`
    imager="i8",
    first_option="i8",  # the task's windows are options[first_option:last_option]
    last_option="i8",
)

SLICE = record(start="i8", end="i8", volume="f8", task="i4", window="i4")


def to_microseconds(times: pd.Series) -> np.ndarray:
    return times.to_numpy("datetime64[us]").view(np.int64)


def to_times(microseconds: np.ndarray) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(np.ascontiguousarray(microseconds).view("datetime64[us]"), tz="UTC")


def ranges(first: np.ndarray, count: np.ndarray) -> np.ndarray:
    """`arange(first[i], first[i] + count[i])` for every i, joined."""
    return np.arange(count.sum()) + np.repeat(first - offsets(count), count)


def offsets(count: np.ndarray) -> np.ndarray:
    """Where each of several runs starts, when they are laid end to end."""
    return np.cumsum(count) - count
