"""Times as plain numbers, and as exact text."""

from datetime import datetime

import numpy as np
import pandas as pd


def unix_microseconds(times: pd.Series) -> np.ndarray:
    return times.to_numpy("datetime64[us]").astype(np.int64)


def seconds_after(origin: datetime, times: pd.Series) -> np.ndarray:
    return (unix_microseconds(times) - round(origin.timestamp() * 1e6)) / 1e6


def iso_time(time: datetime) -> str:
    return f"{time:%Y-%m-%dT%H:%M:%S.%f}Z"
