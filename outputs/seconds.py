"""Columns of times as plain numbers."""

from datetime import datetime

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike


def unix_microseconds(times: ArrayLike) -> np.ndarray:
    return pd.DatetimeIndex(times).to_numpy("datetime64[us]").astype(np.int64)


def seconds_after(origin: datetime, times: ArrayLike) -> np.ndarray:
    return (unix_microseconds(times) - round(origin.timestamp() * 1e6)) / 1e6
