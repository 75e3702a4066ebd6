"""Writing columns into an xlsx workbook, in which text is never a formula, number or date."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from ...data import InputError
from ...data.messages import count, warn

TEXT, TIME, SHARE, WHOLE = "@", "yyyy-mm-dd hh:mm:ss", "0.0%", "#,##0"

_MOST_ROWS, _MOST_CHARACTERS = 1_048_575, 32_767
_LEAST_WIDTH, _MOST_WIDTH, _ROWS_MEASURED = 10, 60, 200
# XML cannot hold these, so xlsx spells them as _x0001_. Text that reads so is escaped in turn.
_UNWRITABLE = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


class Column(NamedTuple):
    """`style` is a number format, or one for each cell."""

    title: str
    cells: pd.Series | Sequence[Any]
    style: str | Sequence[str] = TEXT


def write_workbook(sheets: Mapping[str, Sequence[Column]], path: Path) -> None:
    from openpyxl import Workbook

    for name, columns in sheets.items():
        if len(columns[0].cells) > _MOST_ROWS:
            raise InputError(
                f"too large: {name} has {count(len(columns[0].cells), 'row')}, and a sheet holds "
                f"{_MOST_ROWS:,}. Filter them, or export as csv."
            )
    book = Workbook(write_only=True)
    for name, columns in sheets.items():
        _SheetWriter(book.create_sheet(name)).write(columns)
    book.save(path)


class _SheetWriter:
    def __init__(self, sheet: Any) -> None:
        from openpyxl.cell import WriteOnlyCell

        self._sheet, self._new_cell = sheet, WriteOnlyCell
        self._cut_short = 0

    def write(self, columns: Sequence[Column]) -> None:
        from openpyxl.styles import Font
        from openpyxl.utils import get_column_letter

        sheet, rows = self._sheet, len(columns[0].cells)
        values = [_plain(column.cells) for column in columns]
        styles = [[c.style] * rows if isinstance(c.style, str) else c.style for c in columns]
        for place, (column, cells) in enumerate(zip(columns, values, strict=True), 1):
            sheet.column_dimensions[get_column_letter(place)].width = _width(column.title, cells)
        sheet.freeze_panes = "B2"
        sheet.auto_filter.ref = f"A1:{get_column_letter(len(columns))}{rows + 1}"

        header = [self._cell(column.title, TEXT) for column in columns]
        for cell in header:
            cell.font = Font(name="Calibri", size=11, bold=True)
        sheet.append(header)
        cells_by_column = [map(self._cell, *both) for both in zip(values, styles, strict=True)]
        for row in zip(*cells_by_column, strict=True):
            sheet.append(row)
        if self._cut_short:
            cells = count(self._cut_short, "cell")
            warn(f"{sheet.title}: cut {cells} to the {_MOST_CHARACTERS:,} characters that fit")

    def _cell(self, value: Any, style: str) -> Any:
        if value is None or value == "":
            return None
        if isinstance(value, str):
            value = _UNWRITABLE.sub(lambda found: f"_x{ord(found[0]):04X}_", value)
            self._cut_short += len(value) > _MOST_CHARACTERS
        cell = self._new_cell(self._sheet, value)
        cell.number_format = style
        if isinstance(value, str):
            cell.data_type = "s"
        return cell


def _plain(cells: pd.Series | Sequence[Any]) -> list[Any]:
    """Python's own values, with None for a gap. A spreadsheet's times have no zone."""
    series: pd.Series = cells if isinstance(cells, pd.Series) else pd.Series(cells, dtype=object)
    if isinstance(series.dtype, pd.DatetimeTZDtype):
        series = pd.Series(pd.DatetimeIndex(series).tz_localize(None))
    return series.astype(object).where(series.notna(), None).tolist()


def _width(title: str, cells: list[Any]) -> int:
    """In characters, with room for the filter's button."""
    lengths = [
        len(cell) if isinstance(cell, str) else len(TIME)
        for cell in cells[:_ROWS_MEASURED]
        if isinstance(cell, str | pd.Timestamp)
    ]
    return min(max(_LEAST_WIDTH, len(title) + 2, *lengths), _MOST_WIDTH) + 2
