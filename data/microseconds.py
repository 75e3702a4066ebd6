"""Times as whole microseconds, the precision of every table."""

from typing import overload

import numpy as np
import pandas as pd


@overload
def whole_us(seconds: float) -> int: ...
@overload
def whole_us(seconds: np.ndarray) -> np.ndarray: ...
def whole_us(seconds: float | np.ndarray) -> int | np.ndarray:
    """Round to the nearest microsecond. Edges that must coincide are all rounded here."""
    if isinstance(seconds, np.ndarray):
        return np.rint(seconds * 1e6).astype(np.int64)
    return round(seconds * 1e6)


def unix_microseconds(times: pd.Series) -> np.ndarray:
    return times.to_numpy("datetime64[us]").astype(np.int64)
