"""Times as plain numbers, and as exact text."""

from datetime import datetime

import numpy as np
import pandas as pd

from ..data.microseconds import unix_microseconds, whole_us


def seconds_after(origin: datetime, times: pd.Series) -> np.ndarray:
    return (unix_microseconds(times) - whole_us(origin.timestamp())) / 1e6


def iso_time(time: datetime) -> str:
    return f"{time:%Y-%m-%dT%H:%M:%S.%f}Z"
