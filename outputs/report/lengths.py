"""The spread of window lengths per imager, from a table of any size in one pass."""

import math
from collections import defaultdict
from pathlib import Path

import numpy as np
import pandas as pd

from ...data.microseconds import unix_microseconds
from ...data.tables.grouping import codes_of
from ...data.tables.parquet import column_names, searched_batches

# Bins are 1% wide from 0.1 s to 4 months. The first and last also take what lies beyond.
_SHORTEST_S, _GROWTH, _BINS = 0.1, 1.01, 1850
_EDGES_S = _SHORTEST_S * _GROWTH ** np.arange(_BINS + 1)


def count_lengths(windows: Path) -> dict[str, np.ndarray]:
    """For each imager, the number of its windows in each bin."""
    counts: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(_BINS, np.int32))
    length_columns = ["duration_s"] if "duration_s" in column_names(windows) else ["start", "end"]
    for batch in searched_batches(windows, ["imager", *length_columns], ["imager"]):
        lengths_s = _lengths_s(batch).astype(np.float32)  # whose logarithm is far quicker
        steps = np.log(np.maximum(lengths_s / _SHORTEST_S, 1)) / math.log(_GROWTH)
        rows, imagers = codes_of(batch.loc[:, "imager"])
        cells = rows.astype(np.int32) * _BINS + np.minimum(steps, _BINS - 1).astype(np.int32)
        found = np.bincount(cells, minlength=len(imagers) * _BINS).reshape(-1, _BINS)
        for imager, row in zip(imagers, found, strict=True):
            if row.any():
                counts[imager] += row
    return dict(counts)


def quantiles_s(counts: np.ndarray, shares: list[float]) -> np.ndarray:
    """The lengths that these shares of the counted windows do not exceed, to within 0.5%."""
    below = np.cumsum(counts)
    return _EDGES_S[np.searchsorted(below, np.multiply(shares, below[-1]))] * np.sqrt(_GROWTH)


def shares_between(counts: np.ndarray, edges_s: np.ndarray) -> np.ndarray:
    """The share of the counted windows between each edge and the next."""
    below = np.concatenate([[0], np.cumsum(counts)])
    return np.diff(np.interp(edges_s, _EDGES_S, below)) / below[-1]


def _lengths_s(batch: pd.DataFrame) -> np.ndarray:
    if "duration_s" in batch:
        return batch["duration_s"].to_numpy()
    return (unix_microseconds(batch["end"]) - unix_microseconds(batch["start"])) / 1e6
