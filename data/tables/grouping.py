"""Grouping many rows by a column of few values, several times faster than pandas does."""

from collections.abc import Iterator

import numpy as np
import pandas as pd


def codes_of(column: pd.Series) -> tuple[np.ndarray, list[str]]:
    """Each row's place in a list of names. A categorical column has them ready."""
    coded = column.astype("category").cat
    return coded.codes.to_numpy(), coded.categories.tolist()


def order_of_codes(codes: np.ndarray) -> np.ndarray:
    """The stable order of whole numbers from 0 up. numpy sorts narrow ones by radix."""
    return np.argsort(codes.astype(np.min_scalar_type(codes.max(initial=0))), kind="stable")


def rows_by_code(codes: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
    """Each code that occurs, and its rows in their order."""
    order, counts = order_of_codes(codes), np.bincount(codes)
    ends = np.cumsum(counts)
    for code in np.flatnonzero(counts).tolist():
        yield code, order[ends[code] - counts[code] : ends[code]]
