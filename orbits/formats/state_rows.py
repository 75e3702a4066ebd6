"""The lines of times and numbers that make up most of an ephemeris file."""

from collections.abc import Callable
from typing import Any

import numpy as np
import numpy.typing as npt

from ...data.errors import InputError
from ...data.reading.text import clean

# A line's number, and its words.
TextRow = tuple[int, list[str]]


def parse_rows(
    rows: list[TextRow], parse: Callable[[list[str]], Any], dtype: npt.DTypeLike, source: str
) -> np.ndarray:
    """`dtype` is that of one row, and `parse` raises ValueError with the cause."""
    values = np.empty(len(rows), dtype)
    for index, (line, words) in enumerate(rows):
        try:
            values[index] = parse(words)
        except ValueError as error:
            raise InputError(f"{source}, line {line}: {clean(str(error)[:200])}") from None
    return values
