"""Writing rows as comma-separated text."""

from collections.abc import Iterable
from typing import BinaryIO

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

# A spreadsheet runs a cell that starts so, unless an apostrophe comes first.
_FORMULA = r"^('*[=+\-@\t\r])"


def write_header(file: BinaryIO, names: Iterable[str], *, for_spreadsheet: bool) -> None:
    header = pa.table({str(place): [name] for place, name in enumerate(names)})
    write_rows(file, header, for_spreadsheet=for_spreadsheet)


def write_rows(file: BinaryIO, rows: pa.Table, *, for_spreadsheet: bool) -> None:
    """Text is quoted, times are ISO 8601, and numbers keep every digit."""
    cells = pa.table(
        [_cells(column, for_spreadsheet) for column in rows.columns], rows.column_names
    )
    pyarrow.csv.write_csv(cells, file, pyarrow.csv.WriteOptions(include_header=False))


def _cells(column: pa.ChunkedArray, for_spreadsheet: bool) -> pa.ChunkedArray:
    if pa.types.is_timestamp(column.type):
        text = column.cast(pa.timestamp("us")).cast(pa.string())
        return _replace(text, r"^(\S+) (.*)", r"\1T\2Z")
    if pa.types.is_boolean(column.type):
        return pc.call_function("ascii_capitalize", [column.cast(pa.string())])
    if pa.types.is_integer(column.type) or pa.types.is_floating(column.type):
        return column
    text = column.cast(pa.string())
    return _replace(text, _FORMULA, r"'\1") if for_spreadsheet else text


def _replace(text: pa.ChunkedArray, pattern: str, new: str) -> pa.ChunkedArray:
    options = pc.ReplaceSubstringOptions(pattern, new)
    return pc.call_function("replace_substring_regex", [text], options)
