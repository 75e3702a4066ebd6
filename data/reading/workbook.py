"""Finding a table in an xlsx workbook."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from datetime import date
from itertools import islice
from typing import Any

from ..errors import InputError
from ..messages import some, warn
from .sheets import MAX_TITLE_ROWS, Layout, Row, Sheet, body, find_header
from .text import check_expansion, printable, quote

_MAX_ROWS = 2**20
_MAX_COLUMNS = 200
# Stands for whatever a row holds beyond that limit, so that the loss can be reported.
_FURTHER_CELLS = "..."
_UNCOMPUTED = re.compile(
    rb'<c r="([A-Z]+\d+)"(?![^>]*t="str")[^>]*><f[^>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>'
)

# The rows of each worksheet, by its title. Cells are given as text.
Workbook = dict[str, list[Row]]


def workbook_sheet(worksheets: Workbook, layout: Layout, source: str) -> Sheet | None:
    """The table on the first worksheet that has its columns."""
    tops = {
        title: [(row, title) for row in islice(rows, MAX_TITLE_ROWS)]
        for title, rows in worksheets.items()
    }
    if not (found := find_header((row for top in tops.values() for row in top), layout)):
        return None
    header, title = found
    headings = layout.headings(header.cells, f"{source}, row {header.number}")
    for other, top in tops.items():
        if other != title and any(layout.is_header(row.cells) for row, _ in top):
            warn(f"{source}: read the sheet {quote(title)}, and left out {quote(other)}")
    above = [row for row, _ in tops[title] if row.number < header.number]
    rows = list(body(worksheets[title][len(above) + 1 :], header))
    # Cells cannot slip into the next column here, so notes beside the table are no error.
    header = Row(header.number, header.cells[:_MAX_COLUMNS])
    width = len(header.cells)
    if beside := [str(number) for number, cells in rows if any(cells[width:])]:
        warn(f"{source}: cells to the right of the table are not read, in row {some(beside)}")
    inside = (Row(number, cells[:width]) for number, cells in rows)
    return Sheet(header, headings, (row for row in inside if any(row.cells)), None, above)


def workbook_rows(worksheets: Workbook) -> Iterator[Row]:
    """Every row of every worksheet, with its cells trimmed."""
    for rows in worksheets.values():
        yield from (Row(number, [cell.strip() for cell in cells]) for number, cells in rows)


def read_workbook(content: bytes, source: str) -> Workbook:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            check_expansion(source, len(content), sum(i.file_size for i in archive.infolist()))
            _warn_of_uncomputed_formulas(archive, source)
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            sheets = sorted(book.worksheets, key=lambda sheet: sheet.sheet_state != "visible")
            return {sheet.title: list(_rows(sheet)) for sheet in sheets}
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML parsers raise
        cause = printable(str(error)[:200])
        raise InputError(f"{source}: not a readable xlsx workbook: {cause}") from None


def _warn_of_uncomputed_formulas(archive: zipfile.ZipFile, source: str) -> None:
    """A script that writes a formula saves no result, and openpyxl then gives an empty cell."""
    for name in archive.namelist():
        if name.startswith("xl/worksheets/") and b"</f>" in (xml := archive.read(name)):
            cells = [cell.decode() for cell in _UNCOMPUTED.findall(xml)]
            if cells:
                warn(
                    f"{source}: the formulas in {some(cells)} have no saved result, and count as"
                    " empty. Open the workbook in a spreadsheet program, and save it."
                )


def _rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs record too small a range
    for number, values in enumerate(sheet.iter_rows(values_only=True), start=1):
        if number > _MAX_ROWS:
            raise ValueError(f"it has over {_MAX_ROWS:,} rows")
        cells = [_as_text(value) for value in values[:_MAX_COLUMNS]]
        if values[_MAX_COLUMNS:].count(None) < len(values) - _MAX_COLUMNS:
            cells.append(_FURTHER_CELLS)
        if any(cells):
            yield Row(number, cells)


def _as_text(value: Any) -> str:
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if value is None else str(value)
