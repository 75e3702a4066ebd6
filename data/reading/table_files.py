"""Opening a user's table, whether it is Parquet, CSV or xlsx."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from ..errors import InputError
from ..messages import some, warn
from ..tables.parquet import column_names, read_batches
from .columns import Columns
from .faults import Faults
from .kmz import kmz_text
from .sheets import Layout, Row, Sheet, csv_sheet
from .text import ZIP, clean, decode, read_bytes
from .workbook import Workbook, read_workbook, workbook_sheet

# Text, a workbook, or the path of a Parquet file, which may be too large to read at once.
Content = str | Workbook | Path


def is_parquet(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return path.is_file() and file.read(4) == b"PAR1"
    except (OSError, ValueError):
        return False


def read_content(path: Path) -> Content:
    if is_parquet(path):
        return path
    source, content = str(path), read_bytes(path)
    if not content.startswith(ZIP):
        return decode(content, source)
    return kmz_text(content, source) or read_workbook(content, source)


def table_columns(
    content: Content, layout: Layout, source: str, faults: Faults | None = None
) -> Columns | None:
    """The whole table, or None if it has a header and no rows."""
    if isinstance(content, Path):
        if not (batches := list(parquet_batches(content, layout))):
            return None
        return replace(batches[0], table=pd.concat(batch.table for batch in batches), faults=faults)
    if (sheet := find_sheet(content, layout, source)) is None:
        wanted = ", ".join(layout.required)
        raise InputError(f"{source}: has no header row with the columns {wanted}{layout.advice}")
    columns = sheet_columns(sheet, layout, source, faults)
    return columns if len(columns.table) else None


def find_sheet(content: str | Workbook, layout: Layout, source: str) -> Sheet | None:
    if isinstance(content, str):
        return csv_sheet(content, layout, source)
    return workbook_sheet(content, layout, source)


def sheet_columns(
    sheet: Sheet, layout: Layout, source: str, faults: Faults | None = None
) -> Columns:
    """The sheet's rows as a table, with a warning for those that are left out."""
    row_word = "row" if sheet.delimiter is None else "line"
    if strays := [str(row.number) for row in sheet.data_above_header()]:
        warn(f"{source}, {row_word} {some(strays)}: stands above the header, and is not read")
    rows = (row for row in sheet.rows if not _is_comment(row.cells))
    table, overflows, hashed = _frame(sheet, rows, layout.keeps_other_columns)
    # If every row starts with #, that is how the first column is written.
    if 0 < len(hashed) < len(table):
        place = f"{source}, {row_word} {some([str(number) for number in hashed])}"
        if layout.reads_hash_rows:
            warn(f"{place}: starts with #, but is read like the others. Delete it to leave it out.")
        else:
            warn(f"{place}: starts with #, and is left out as a comment")
            table = table.drop(index=hashed)
    decimal = None if sheet.delimiter is None else "," if sheet.delimiter == ";" else "."
    columns = Columns(source, row_word, sheet.headings, table, decimal, faults)
    columns.reject(table.index.isin(overflows), "", lambda at: overflows[table.index[at]])
    return columns


def parquet_batches(path: Path, layout: Layout) -> Iterator[Columns]:
    """The table in batches, none empty."""
    try:
        names, first = column_names(path), 1
        headings = layout.headings(names, str(path))
        for batch in read_batches(path):
            # pandas takes the columns that were saved as an index out of the table.
            indexed = [name for name in batch.index.names if name in names and name not in batch]
            table = (batch.reset_index(level=indexed) if indexed else batch).reindex(columns=names)
            if len(table):
                rows = pd.RangeIndex(first, first := first + len(table))
                yield Columns(str(path), "row", headings, table.set_axis(rows))
    except (ValueError, KeyError, TypeError, pa.ArrowException) as error:
        cause = clean(str(error)[:200])
        raise InputError(f"{path}: not a readable Parquet file: {cause}") from None


def _frame(
    sheet: Sheet, rows: Iterable[Row], whole: bool
) -> tuple[pd.DataFrame, dict[Any, str], list[int]]:
    """The table, the rows that have too many cells, and the rows that start with #.

    Unless it is `whole`, a column that was not recognised keeps only its first filled cell. That
    saves memory, and still shows that the column is not empty.
    """
    titles, numbers, overflows, hashed = sheet.header.cells, [], {}, []
    positions = range(len(titles)) if whole else [h.position for h in sheet.headings.values()]
    kept: dict[int, list[str]] = {position: [] for position in positions}
    unseen, samples = set(range(len(titles))) - kept.keys(), {}
    for row in rows:
        if row.cells[0].startswith("#"):
            hashed.append(row.number)
        for position in [p for p in unseen if p < len(row.cells) and row.cells[p]]:
            samples[position] = pd.Series({row.number: row.cells[position]})
            unseen.remove(position)
        if cause := sheet.overflow(row):
            overflows[row.number] = cause
        numbers.append(row.number)
        for position, cells in kept.items():
            cells.append(row.cells[position] if position < len(row.cells) else "")
    cells = {p: kept.get(p, samples.get(p)) for p in range(len(titles))}
    table = pd.DataFrame(cells, index=pd.Index(numbers))
    return table.set_axis(titles, axis="columns"), overflows, hashed


def _is_comment(cells: Sequence[str]) -> bool:
    """A remark after "# ", or the fence of a table that was copied from Markdown."""
    return bool(re.match("#( |$)|```", cells[0])) and not any(cells[2:])
