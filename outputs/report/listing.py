"""Columns for a table that the browser searches, sorts and pages.

Each holds its distinct texts in the order of their values, and a place among them for each row.
So the page is small, and sorting needs nothing but those places.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from ..names import natural_order
from ..wording import MISSING

Column = dict[str, Any]


def text_column(title: str, texts: pd.Series, style: str = "") -> Column:
    """`style` is "prose" for a column that wraps, or "choice" for one that a menu filters by."""
    rows, found = pd.factorize(texts.replace("", None))
    distinct = sorted(found.tolist(), key=natural_order)
    places = pd.Index(distinct).get_indexer(pd.Index(found))
    return _column(title, style, [*distinct, ""], places, rows)


def number_column(title: str, numbers: pd.Series, show: Callable[[float], str]) -> Column:
    rows, found = pd.factorize(numbers, sort=True)
    places, distinct = pd.factorize(pd.Series([*map(show, found.tolist())], dtype="str"))
    return _column(title, "numeric", [*distinct.tolist(), MISSING], places, rows)


def time_column(title: str, times: pd.Series) -> Column:
    rows, found = pd.factorize(times.dt.floor("s"), sort=True)
    texts = pd.DatetimeIndex(found).strftime("%b %d %H:%M:%S").tolist()
    return _column(title, "time", [*texts, MISSING], np.arange(len(found)), rows)


def _column(
    title: str, style: str, texts: list[str], places: np.ndarray, rows: np.ndarray
) -> Column:
    """`rows` index `places`, with -1 for a gap. The last of `texts` stands for that."""
    places = np.append(places, len(texts) - 1)
    return {"title": title, "style": style, "texts": texts, "places": places[rows].tolist()}
