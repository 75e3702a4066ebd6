"""The records that kernels work on. Times are whole microseconds since 1970; volumes are Gbit.

A terminal is an imager or a relay. Imagers are numbered first, so one array covers both kinds.
"""

from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

US = 1_000_000
# Sums of volumes are rounded, so one this close to its target has reached it.
VOLUME_SLACK_GBIT = 1e-9
# Shrinks a quotient that is whole but for rounding, so that its ceiling is not one too many.
JUST_UNDER = 1 - 1e-14

# One record, and an array of them. Kernels read fields as attributes, which numpy's types deny.
Record: TypeAlias = Any
Records: TypeAlias = Any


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


def to_microseconds(times: pd.Series, round_up: bool = False) -> np.ndarray:
    if round_up and getattr(times.array, "unit", None) == "ns":
        times = times.dt.ceil("us")
    return times.to_numpy("datetime64[us]").view(np.int64)


def to_times(microseconds: np.ndarray) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(np.ascontiguousarray(microseconds).view("datetime64[us]"), tz="UTC")


def joined(parts: Sequence[np.ndarray]) -> np.ndarray:
    """Concatenate arrays of records as bytes, as numpy would go field by field."""
    return np.concatenate([part.view(np.uint8) for part in parts]).view(parts[0].dtype)


def positions(names: Iterable[str], among: Iterable[str]) -> np.ndarray:
    """Where each name stands among the others, or -1."""
    return pd.Index(list(among)).get_indexer(pd.Index(list(names)))


def ranges(first: np.ndarray, count: np.ndarray) -> np.ndarray:
    """`arange(first[i], first[i] + count[i])` for every i, joined."""
    return np.arange(count.sum()) + np.repeat(first - offsets(count), count)


def offsets(count: np.ndarray) -> np.ndarray:
    """Where each of several runs starts, when they are laid end to end."""
    return np.cumsum(count) - count
