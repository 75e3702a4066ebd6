"""Opening a file of windows, be it a table or a report, and finding the two ends of each row."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..errors import InputError
from ..reading.columns import Columns
from ..reading.quantities import UNIT_PATTERN
from ..reading.sheets import Heading, Layout, Row, Sheet, listed
from ..reading.table_files import find_sheet, parquet_batches, read_content, sheet_columns
from ..reading.time_columns import ZONE_PATTERN
from ..reading.workbook import Workbook, workbook_rows
from .access_reports import read_report, text_rows
from .link_ends import End, Strand, parse_end, parse_strand
from .window_rules import RULE_COLUMNS

_LAYOUT = Layout(
    names={
        "window_id": ["window_id"],
        "imager": ["imager", "imager_id"],
        "relay": ["relay", "relay_id"],
        # Of these, either may be the imager.
        "from": ["from", "from_object", "source", "satellite", "spacecraft"],
        "to": ["to", "to_object", "target", "observer", "station", "ground_station"],
        "name": ["name"],  # in a deck report, whose title names the other end
        "strand": ["strand_name", "strand"],
        "access": ["access", "access_number"],
        "start": ["start", "start_time", "aos"],
        "end": ["end", "end_time", "stop", "stop_time", "los"],
        "rate": ["rate", "data_rate", "link_rate", "bit_rate"],
        "duration": ["duration"],
        "quality": ["quality"],
        **{name: [name] for name in RULE_COLUMNS},
    },
    required=["start", "end"],
    unit_patterns={
        "rate": UNIT_PATTERN,
        "start": ZONE_PATTERN,
        "end": ZONE_PATTERN,
        "duration": "s|sec",
    },
)
# The lines that STK adds to an access table.
_STK_NOTE = re.compile(
    r"(\w+ )?statistics|(min|max|mean|total)\w* duration|no access found|.+[- ]to[- ].+|[-= ]+",
    re.IGNORECASE,
)


class WindowRows(NamedTuple):
    """Some rows of a file, and for each row the index of the strand that names its two ends.

    A table with the columns imager and relay needs no strands.
    """

    columns: Columns
    strands: list[Strand]
    strand_of_row: np.ndarray


class NamedObjects(NamedTuple):
    """The objects that a report names, even if it found no windows for them."""

    strands: list[Strand]


def used_positions(columns: Columns) -> set[int]:
    """The columns that were recognised, less any that name an end a second time."""
    ends = _end_columns(columns.headings)
    spare = {"imager", "relay", "from", "to", "name"} - set(ends)
    spare |= {"strand"} if len(ends) == 2 else set()
    return {heading.position for name, heading in columns.headings.items() if name not in spare}


def read_window_rows(path: Path, also: Sequence[str]) -> Iterator[WindowRows | NamedObjects]:
    """`also` names the columns that are read only because the scenario has their rules."""
    layout = replace(_LAYOUT, names={**_LAYOUT.names, **{name: [name] for name in also}})
    source, content = str(path), read_content(path)
    if isinstance(content, Path):
        yield from map(_with_strands, parquet_batches(content, layout))
        return
    sheet = find_sheet(content, layout, source)
    if not (sheet and (len(_end_columns(sheet.headings)) == 2 or "strand" in sheet.headings)):
        yield from _report_rows(content, path, layout)
        return
    sheet = sheet._replace(rows=(row for row in sheet.rows if not _is_stk_note(row)))
    if len((columns := sheet_columns(sheet, layout, source)).table):
        yield _with_strands(columns)


def _report_rows(
    content: str | Workbook, path: Path, layout: Layout
) -> Iterator[WindowRows | NamedObjects]:
    if isinstance(content, str):
        rows, delimiter = text_rows(content, layout)
    else:
        rows, delimiter = workbook_rows(content), None
    report = read_report(rows, layout, path, "row" if delimiter is None else "line")
    if not (report.sections or report.strands or report.without_windows):
        raise InputError(f"{path}: has no header row with the columns imager, relay, start, end")
    yield NamedObjects([*report.strands, *report.without_windows])
    for section in report.sections.values():
        if section.rows:
            sheet = Sheet(section.header, section.headings, iter(section.rows), delimiter)
            batch = _with_strands(sheet_columns(sheet, layout, str(path)), section.above)
            yield batch._replace(strands=batch.strands + report.strands) if batch.strands else batch


def _end_columns(headings: dict[str, Heading]) -> list[str]:
    sides = (("imager", "from"), ("relay", "to"))
    found = [names[0] for side in sides if (names := [name for name in side if name in headings])]
    return found or [name for name in headings if name == "name"]


def _with_strands(columns: Columns, above: list[Strand] | None = None) -> WindowRows:
    named = _end_columns(columns.headings)
    if len(named) == 2 and {"imager", "relay"} & set(named):
        headings = {"imager": columns.headings[named[0]], "relay": columns.headings[named[1]]}
        return WindowRows(
            replace(columns, headings=columns.headings | headings), [], np.empty(0, int)
        )
    if len(named) < 2 and "strand" in columns.headings:
        named = ["strand"]
    cells = [columns.texts(name).tolist() for name in named]
    rows = zip(above or [()] * len(columns.table), *cells, strict=True)
    codes, distinct = pd.factorize(np.fromiter(rows, object, len(columns.table)))
    strands = [_strand(heading, texts, named) for heading, *texts in distinct]
    if unnamed := [code for code, strand in enumerate(strands) if len(strand) < 2]:
        missing = "relay" if _is_first_end(named) else "imager" if named else "imager, relay"
        raise columns.error(
            int(np.argmax(codes == unnamed[0])),
            f"has no column {missing}, and no heading or file name such as Imager1-To-Relay1 names"
            f" the pair. It has {listed(columns.table.columns.tolist())}",
        )
    return WindowRows(columns, strands, codes)


def _strand(heading: Strand, cells: list[str], named: list[str]) -> Strand:
    if named == ["strand"]:
        return parse_strand(cells[0])
    ends: tuple[End, ...] = tuple(map(parse_end, cells))
    if len(ends) == 2 or (len(heading) > 1 and not ends):
        return ends or heading
    if len(heading) > 1:  # the heading names both, and the cell one of them again
        return heading if ends[0].name in [end.name for end in heading] else ends
    return (*ends, *heading) if _is_first_end(named) else (*heading, *ends)


def _is_first_end(named: list[str]) -> bool:
    return named in (["imager"], ["from"])


def _is_stk_note(row: Row) -> bool:
    first, *others = (cell for cell in row.cells if cell)
    if not _STK_NOTE.fullmatch(first[:200]):
        return False
    return not others or "duration" in first.lower() or not "".join(others).strip("-= ")
