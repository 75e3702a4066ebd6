"""Typed columns out of a user's Parquet, CSV or xlsx table, with errors that name the row."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import pyarrow as pa

from ..errors import InputError
from ..tables.parquet import column_names, read_batches
from .numerals import NumberStyle, number_style, parse_number
from .sheets import Heading, Layout, Row, Sheet, csv_sheet, unprotect
from .text import clean, decode, quote, read_bytes
from .times import UTC_NAMES, YEARS, date_orders, parse_time
from .workbook import workbook_sheet

Value = TypeVar("Value")

# In a header, what may follow the name of a time with no brackets: release_utc, Start CET.
ZONE_PATTERN = "(?:utcg?|gmt|z|local|[ecmp][sd]t|[cew]es?t|[bijk]st|msk)(?:[+-][0-9:]+)?"
_MEANS_UTC = re.compile(rf"(iso ?(8601)?|y{{4}}-mm-dd[t hms:.]*)?[ ,]*({'|'.join(UTC_NAMES)})?")


@dataclass(frozen=True)
class Columns:
    """Some rows of a table. `table` has the file's own columns, and the rows' numbers as index."""

    source: str
    row_word: str
    headings: dict[str, Heading]
    table: pd.DataFrame
    # Only CSV has one. Elsewhere, numbers stored as such prove nothing about those typed as text.
    usual_decimal: str | None = None

    def joined(self, later: Sequence["Columns"]) -> "Columns":
        return replace(self, table=pd.concat([self.table, *(piece.table for piece in later)]))

    def error(self, position: int, cause: str) -> InputError:
        return InputError(f"{self.source}, {self.row(position)}: {cause}")

    def row(self, position: int) -> str:
        return f"{self.row_word} {self.table.index[position]}"

    def require(self, good: Any, column: str, cause: str) -> None:
        """Stop at the first row that is not `good`, and show its cell."""
        if len(bad := np.flatnonzero(~np.asarray(good, dtype=bool))):
            cell = self._raw(column).iloc[bad[0]]
            shown = "" if pd.isna(cell) or cell == "" else f" {quote(str(cell))}"
            more = f" (and in {len(bad) - 1:,} more)" if len(bad) > 1 else ""
            raise self.error(bad[0], f"{self.headings[column].text}{shown} {cause}{more}")

    def texts(self, column: str) -> pd.Series:
        is_csv = self.usual_decimal is not None
        texts = self._parsed(column, lambda text: clean(unprotect(text) if is_csv else text), "str")
        self.require(texts.fillna("") != "", column, "is empty")
        return texts

    def numbers(self, column: str, blank: float | None = None) -> pd.Series:
        """Finite numbers. An empty cell is an error unless `blank` stands in for it."""
        if self._raw(column).dtype.kind in "iuf":
            numbers = self._raw(column).astype(float)
        else:
            numbers = self._parsed(column, lambda text: parse_number(text, self._style), "float")
        self.require(~np.isinf(numbers), column, "is not finite")
        if blank is None:
            self.require(numbers.notna(), column, "is empty")
        return numbers if blank is None else numbers.fillna(blank)

    def scale(self, column: str, per_unit: Callable[[str], float]) -> float:
        """What one of the header's unit is worth."""
        heading = self.headings[column]
        try:
            return per_unit(heading.unit)
        except ValueError as error:
            raise InputError(f"{self.source}: the column {quote(heading.text)} {error}") from None

    def times(self, column: str) -> pd.Series:
        heading, raw = self.headings[column], self._raw(column)
        if not _MEANS_UTC.fullmatch(heading.unit.lower()):
            raise InputError(
                f"{self.source}: the column {quote(heading.text)} is not in UTC. Give times in UTC,"
                " or each with its offset, as in 2026-04-27T14:00+02:00"
            )
        if raw.dtype.kind == "M":
            times = raw.dt.tz_convert("UTC") if raw.dt.tz else raw.dt.tz_localize("UTC")
            first, last = (pd.Timestamp(f"{year}", tz="UTC") for year in (YEARS.start, YEARS.stop))
            if (absurd := (times < first) | (times >= last)).any():
                cause = f"{heading.text} is outside the years {YEARS[0]} to {YEARS[-1]}"
                raise self.error(int(np.argmax(absurd)), cause)
            times = times.dt.as_unit("us")
        else:
            times = self._parsed(column, self._parse_time, "datetime64[us, UTC]")
        self.require(times.notna(), column, "is empty")
        return times

    def _parse_time(self, text: str) -> datetime:
        return parse_time(text, self._date_orders)

    def _raw(self, column: str) -> pd.Series:
        return self.table.iloc[:, self.headings[column].position]

    def _parsed(self, column: str, parse: Callable[[str], Value], dtype: str) -> pd.Series:
        """Parse each distinct cell once. Empty cells become missing values."""
        try:
            codes, cells = pd.factorize(self._raw(column))
            cells = cells.tolist()
        except (TypeError, ValueError, pa.ArrowException):
            raise self.error(0, f"{self.headings[column].text} holds no readable values") from None
        values: list[Value | None] = []
        for code, cell in enumerate(cells):
            try:
                values.append(parse(text) if (text := _as_text(cell)) else None)
            except ValueError as error:
                position = int(np.argmax(codes == code))
                raise self.error(position, f"{self.headings[column].text} {error}") from None
        # The code of a missing cell is -1, which picks the None at the end.
        return pd.Series([*values, None], dtype=dtype).take(codes).set_axis(self.table.index)

    def _text_cells(self, columns: Iterable[str]) -> Iterator[str]:
        for column in columns:
            if column in self.headings:
                yield from (c for c in self._raw(column).tolist() if isinstance(c, str))

    @cached_property
    def _style(self) -> NumberStyle:
        if self.usual_decimal is None:
            return NumberStyle()
        cells = self._text_cells(("volume", "priority", "rate", "duration", "quality"))
        return number_style(cells, self.usual_decimal)

    @cached_property
    def _date_orders(self) -> frozenset[str]:
        return date_orders(self._text_cells(("release", "deadline", "start", "end")))


def is_parquet(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return path.is_file() and file.read(4) == b"PAR1"
    except (OSError, ValueError):
        return False


def read_columns(
    path: Path, layout: Layout, is_note: Callable[[Row], bool] = lambda row: False
) -> Iterator[Columns]:
    """The table in pieces, none empty. Rows that `is_note` picks are not part of it."""
    if is_parquet(path):
        yield from _parquet_pieces(path, layout)
        return
    source, content = str(path), read_bytes(path)
    if is_workbook := content.startswith(b"PK\x03\x04"):
        sheet = workbook_sheet(content, layout, source)
    else:
        sheet = csv_sheet(decode(content, source), layout, source)
    if sheet is None:
        raise InputError(f"{path}: has no header row with the columns {', '.join(layout.required)}")
    word = "row" if is_workbook else "line"
    rows = (row for row in sheet.rows if not (is_note(row) or _is_comment(row.cells)))
    if len(table := _frame(sheet, rows, f"{source}, {word}")):
        decimal = None if is_workbook else sheet.usual_decimal
        yield Columns(source, word, sheet.headings, table, decimal)


def _parquet_pieces(path: Path, layout: Layout) -> Iterator[Columns]:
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


def _frame(sheet: Sheet, rows: Iterable[Row], place: str) -> pd.DataFrame:
    """The cells of the columns that were recognised. The other columns are left empty."""
    numbers: list[int] = []
    kept: dict[int, list[str]] = {heading.position: [] for heading in sheet.headings.values()}
    for row in rows:
        if cause := sheet.overflow(row):
            raise InputError(f"{place} {row.number}: {cause}")
        numbers.append(row.number)
        for position, cells in kept.items():
            cells.append(row.cells[position] if position < len(row.cells) else "")
    titles = sheet.header.cells
    table = pd.DataFrame({p: kept.get(p) for p in range(len(titles))}, index=pd.Index(numbers))
    return table.set_axis(titles, axis="columns")


def _is_comment(cells: Sequence[str]) -> bool:
    return bool(re.match("#( |$)", cells[0])) and not any(cells[2:])


def _as_text(cell: Any) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return (cell.decode() if isinstance(cell, bytes) else str(cell)).strip()
