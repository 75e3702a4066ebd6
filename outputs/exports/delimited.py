"""Writing rows as comma-separated text, which no spreadsheet runs as formulas."""

import json
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import BinaryIO

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from ...data.formula_guard import NEEDS_GUARD
from ..times import iso_time


@contextmanager
def csv_writer(path: Path, header: Iterable[str]) -> Iterator[Callable[[pa.Table], None]]:
    """Yield a function that appends rows."""
    with path.open("wb") as file:
        write_rows(file, pa.table({str(place): [name] for place, name in enumerate(header)}))
        yield partial(write_rows, file)


def write_rows(file: BinaryIO, rows: pa.Table, guard: str = "'") -> None:
    """Text is quoted, times are ISO 8601, lists are JSON, and numbers keep every digit.

    `guard` goes before any text that looks like a formula.
    """
    cells = pa.table([_cells(column, guard) for column in rows.columns], rows.column_names)
    pyarrow.csv.write_csv(cells, file, pyarrow.csv.WriteOptions(include_header=False))


def _cells(column: pa.ChunkedArray, guard: str) -> pa.ChunkedArray:
    if pa.types.is_timestamp(column.type):
        text = column.cast(pa.timestamp("us")).cast(pa.string())
        return _replace(text, r"^(\S+) (.*)", r"\1T\2Z")
    if pa.types.is_boolean(column.type):
        return pc.call_function("ascii_capitalize", [column.cast(pa.string())])
    if pa.types.is_integer(column.type) or pa.types.is_floating(column.type):
        return column
    if pa.types.is_nested(column.type):
        cells = [json.dumps(c, default=iso_time) if c else None for c in column.to_pylist()]
        return pa.chunked_array([cells], pa.string())
    return _replace(column.cast(pa.string()), NEEDS_GUARD, guard + r"\0")


def _replace(text: pa.ChunkedArray, pattern: str, new: str) -> pa.ChunkedArray:
    options = pc.ReplaceSubstringOptions(pattern, new)
    return pc.call_function("replace_substring_regex", [text], options)
