"""Finding a table in CSV text or a worksheet: its delimiter, its header and its rows."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple
from unicodedata import normalize

from ..errors import InputError
from .text import clean, plain_spaces, quote

MAX_TITLE_ROWS = 100
DELIMITERS = ",;\t|"
_LIST_CELL = re.compile(r'"\[[^"\n]*')


class Row(NamedTuple):
    number: int
    cells: list[str]


class Heading(NamedTuple):
    """A column that was recognised, and the unit that follows its name."""

    position: int
    text: str
    unit: str


@dataclass(frozen=True)
class Layout:
    """The columns of one kind of table, each with the names it goes by, the best one first."""

    names: Mapping[str, Sequence[str]]
    required: Sequence[str]
    # For the columns that have units: what counts as one when it is not in brackets.
    unit_patterns: Mapping[str, str] = field(default_factory=dict)
    # The headers that the user has named for some columns, in place of the usual names.
    chosen: Mapping[str, str] = field(default_factory=dict)
    keeps_other_columns: bool = False
    # What to tell a user whose table lacks a column.
    advice: str = ""
    # The columns that several headers may give, as "Lat (deg)" and "Lat (min)" do.
    may_repeat: Sequence[str] = ()
    # Whether a row that starts with # is data, as the order "#1042" is, and not commented out.
    reads_hash_rows: bool = False

    def matches(self, cells: Sequence[str]) -> dict[str, list[Heading]]:
        """For each column, the cells that call it by the best name that any does."""
        texts = [clean(normalize("NFKC", cell[:200])).lstrip("# ") for cell in cells]
        found: dict[str, list[Heading]] = {}
        free = dict(enumerate(texts))
        for column in dict.fromkeys([*self.chosen, *self.names]):
            for pattern in self._patterns(column):
                if headings := [
                    Heading(position, text, (parts[1] or parts[2] or "").strip())
                    for position, text in free.items()
                    if (parts := re.fullmatch(pattern, text, re.IGNORECASE))
                ]:
                    found[column] = headings
                    del free[headings[0].position]
                    break
        return found

    def all_matches(self, cells: Sequence[str]) -> dict[str, list[Heading]]:
        """For each column, the cells that call it by any of its names, the best first."""
        found: dict[str, list[Heading]] = {}
        free = list(cells)
        while best := self.matches(free):
            for column, headings in best.items():
                found.setdefault(column, []).append(headings[0])
                free[headings[0].position] = ""
        return found

    def is_header(self, cells: Sequence[str]) -> bool:
        return self.matches(cells).keys() >= set(self.required)

    def _patterns(self, column: str) -> list[str]:
        bare_unit = self.unit_patterns.get(column, "(?!)")
        unit = rf"(?:[ _]*[(\[](.*)[)\]]|[ _,/-]*(?:in[ _])?({bare_unit}))?"
        if column not in self.chosen:
            names = (name.replace("_", "[ _.-]*") for name in self.names[column])
            return [rf"{name}\.?{unit}[ :?*]*" for name in names]
        header = re.escape(clean(normalize("NFKC", self.chosen[column])).lstrip("# "))
        # The user may give the header whole, with its unit, or leave the unit out.
        return [rf"(?={header}$).*?(?![^\W_]){unit}", header + unit]

    def require_columns(self, cells: Sequence[str], place: str) -> dict[str, list[Heading]]:
        """The `matches`, which must include every required column."""
        found = self.matches(cells)
        if missing := [column for column in self.required if column not in found]:
            wanted = ", ".join(quote(self.chosen[c]) if c in self.chosen else c for c in missing)
            raise InputError(
                f"{place}: has no column {wanted}. It has {listed(cells)}{self.advice}"
            )
        return found

    def headings(self, cells: Sequence[str], place: str) -> dict[str, Heading]:
        found = self.require_columns(cells, place)
        for column, (first, *others) in found.items():
            if others and column not in self.may_repeat:
                both = f"{quote(first.text)} and {quote(others[0].text)}"
                raise InputError(f"{place}: {both} both give {column}; keep one")
        return {column: headings[0] for column, headings in found.items()}


class Sheet(NamedTuple):
    """`rows` leaves out blank rows and repeats of the header, and has its cells trimmed."""

    header: Row
    headings: dict[str, Heading]
    rows: Iterator[Row]
    delimiter: str | None  # None in a workbook
    above: Sequence[Row] = ()  # the title, or whatever else stands above the header

    def data_above_header(self) -> Iterator[Row]:
        """The rows there that fill most of the recognised columns, two or more with numbers."""
        positions = [heading.position for heading in self.headings.values()]
        for row in self.above:
            filled = [cell for p in positions if p < len(row.cells) and (cell := row.cells[p])]
            numeric = [cell for cell in filled if re.match(r"\s*[+\u2212-]?\d", cell)]
            if 2 * len(filled) > len(positions) and len(numeric) >= 2:
                yield row

    def overflow(self, row: Row) -> str | None:
        """What is wrong with a row that has cells under no heading, if it has any."""
        if any(row.cells[len(self.header.cells) :]):
            return (
                f"has {len(row.cells)} cells under {len(self.header.cells)} headings;"
                " a cell that holds the delimiter needs quotes"
            )
        return None


def csv_sheet(text: str, layout: Layout, source: str) -> Sheet | None:
    """The table in `text`, or None if no line near the top looks like its header."""
    lines = io.StringIO(text)
    top = islice(((n, line) for n, line in enumerate(lines, 1) if line.strip()), MAX_TITLE_ROWS)
    candidates = (
        (Row(number, split_line(line[:20_000], mark)), mark)
        for number, line in top
        for mark in DELIMITERS
        if mark in line
    )
    if not (found := find_header(candidates, layout)):
        return None
    header, delimiter = found
    headings = layout.headings(header.cells, f"{source}, line {header.number}")
    rows = body(_csv_rows(text, delimiter, header.number, source), header)
    titles = enumerate(islice(io.StringIO(text), header.number - 1), 1)
    above = [Row(n, split_line(line[:20_000], delimiter)) for n, line in titles if line.strip()]
    return Sheet(header, headings, rows, delimiter, above)


def split_line(line: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:  # a title that is longer than a cell may be
        return line.split(delimiter)


def listed(header: Sequence[str]) -> str:
    return ", ".join(quote(cell) for cell in header[:30] if cell.strip())


def find_header(candidates: Iterable[tuple[Row, str]], layout: Layout) -> tuple[Row, str] | None:
    """The first row with every required column, or else the one that comes nearest, and its tag."""
    best, most = None, 1
    for candidate in candidates:
        found = layout.matches(candidate[0].cells)
        if all(column in found for column in layout.required):
            return candidate
        if len(found) > most:
            best, most = candidate, len(found)
    return best


def body(rows: Iterable[Row], header: Row) -> Iterator[Row]:
    titles = [plain_spaces(cell).strip() for cell in header.cells]
    for row in rows:
        cells = [plain_spaces(cell).strip() for cell in row.cells]
        if any(cells) and cells != titles:
            yield Row(row.number, cells)


def _csv_rows(text: str, delimiter: str, header_line: int, source: str) -> Iterator[Row]:
    # A list in a cell, such as a long window's pointing, may pass the csv module's usual limit.
    longest = max((cell.end() - cell.start() for cell in _LIST_CELL.finditer(text)), default=0)
    csv.field_size_limit(max(csv.field_size_limit(), longest))
    lines = islice(io.StringIO(text), header_line, None)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    number = header_line + 1
    try:
        for cells in reader:
            last = header_line + reader.line_num
            # A quote that is never closed would take the rows below it for one cell.
            if last > number and any(_holds_rows(cell, delimiter, len(cells)) for cell in cells):
                raise csv.Error("a quote is opened and not closed")
            yield Row(number, cells)
            number = last + 1
    except csv.Error as error:
        raise InputError(f"{source}, line {number}: {error}") from None


def _holds_rows(cell: str, delimiter: str, columns: int) -> bool:
    return any(line.count(delimiter) >= max(columns - 1, 3) for line in cell.split("\n")[1:])
