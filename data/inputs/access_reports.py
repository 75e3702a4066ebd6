"""Reports in which a heading, a title or the file's name says whose windows follow.

STK writes these as text and as CSV, for pairs and for chains, and GMAT writes them as text.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from ..errors import InputError
from ..messages import some, warn
from ..reading.sheets import DELIMITERS, Heading, Layout, Row, split_line
from ..reading.text import clean, plain_spaces, quote
from .gmat_tracks import TRACK_LAYOUT, with_tracks_as_windows
from .link_ends import LABELLED, End, Strand, parse_end, parse_strand

_RULE = re.compile(r"[-=_, ]*")
_STATISTIC = re.compile(
    r"(?i)(\w+ )?statistics\b|(min|max|mean|total)\w* (duration|elevation|range)"
)
_GMAT_OBJECT = re.compile(r"(Target|Observer) ?:,? *(.+)")
_GMAT_COUNT = re.compile(r"Number of events[, ]*:[, ]*(\d{1,9})")
_HEADING = re.compile(r"[^,:]+-To-[^,:]+|(?!Licen)(From \w+ )?\S+( [Tt]o (\w+ )?\S+)+")
_TITLE_OBJECT = re.compile(r"[A-Z][A-Za-z]+-[^\s,:]+")
_FILE_NAME = re.compile(r"([^\s,]+-To-[^\s,]+?)(?:[ _-]+(?:Access|AER).*| .*)?", re.IGNORECASE)
_CLOCK = re.compile(r"\d:\d\d:\d\d")
# A time of day, or a Julian Date.
_TIME = re.compile(r"\d:\d\d:\d\d|[ T]\d\d?:\d\d(?!:)|\b\d{5,7}\.\d{4,}")
_NO_WINDOWS = re.compile(r"(?i)There are no |No (contacts?|access(es)?) (detected|found)")
_WIDE_SPACE = re.compile(r" {2,}|\t")


@dataclass
class Section:
    """The rows that share a header. `above` has the objects that each row's heading names."""

    header: Row
    headings: dict[str, Heading]
    rows: list[Row] = field(default_factory=list)
    above: list[Strand] = field(default_factory=list)


@dataclass
class Report:
    # By the cells of their header.
    sections: dict[tuple[str, ...], Section] = field(default_factory=dict)
    # Pairs with no access are among these, so that their imagers are known.
    strands: list[Strand] = field(default_factory=list)
    # For each line that says there are no windows, the objects named above it.
    without_windows: list[Strand] = field(default_factory=list)


def text_rows(text: str, layout: Layout) -> tuple[Iterator[Row], str]:
    """Every line, split as the first header is, and the delimiter, if it has one."""
    lines = plain_spaces(text).split("\n")
    headers = (
        line for line in lines if not _CLOCK.search(line) and re.search("(?i)start|aos|pass", line)
    )
    marks = (
        mark
        for line in headers
        for mark in (*DELIMITERS, "")
        if any(_is_header(_split(line, mark), each) for each in (layout, TRACK_LAYOUT))
    )
    delimiter = next(marks, "")
    return (Row(number, _split(line, delimiter)) for number, line in enumerate(lines, 1)), delimiter


def read_report(rows: Iterable[Row], layout: Layout, path: Path, row_word: str) -> Report:
    reader = _Reader(layout, path, row_word)
    for row in with_tracks_as_windows(rows):
        reader.take(row)
    if reader.passed_over and reader.report.sections:
        warn(
            f"{path}, {row_word} {some(reader.passed_over)}: has two times, but starts with # or"
            " stands above the first header, and is left out"
        )
    return reader.report


class _Reader:
    def __init__(self, layout: Layout, path: Path, row_word: str) -> None:
        self.report = Report()
        self.passed_over: list[str] = []
        self._layout, self._path, self._row_word = layout, path, row_word
        self._section: Section | None = None
        self._title: list[End] = []
        self._heading: Strand = ()
        self._rows_under_heading = 0
        self._is_aside = False

    def take(self, row: Row) -> None:
        cells = [cell for cell in row.cells if cell]
        text = ", ".join(cells)
        if _STATISTIC.match(text):
            self._is_aside = True
        elif _NO_WINDOWS.match(text):
            self.report.without_windows.append(self._heading)
        elif _RULE.fullmatch(text):
            return
        elif (text.startswith("#") or not self._section) and _has_two_times(text):
            self.passed_over += [str(row.number)] if len(cells) > 1 else []
        elif text.startswith("#"):
            return
        elif counted := _GMAT_COUNT.match(text):
            if int(counted[1]) != self._rows_under_heading:
                cause = f"counts {counted[1]} events, but {self._rows_under_heading} stand above it"
                raise self._error(row, cause)
        elif self._section and self._is_window(cells, text):
            if len(cells) == 1:
                raise self._error(row, "its columns are not set apart as the header's are")
            self._add(row, self._section)
        elif named := _GMAT_OBJECT.fullmatch(text):
            target = self._heading[:1] if named[1] == "Observer" else ()
            self._begin((*target, End(clean(named[2]))))
        elif tuple(cells) in self.report.sections or _is_header(row.cells, self._layout):
            self._open(row, tuple(cells))
        elif len(text) < 1000 and _HEADING.fullmatch(text):
            self._begin(tuple(self._as_titled(end, row) for end in parse_strand(clean(text))))
        elif _TITLE_OBJECT.match(text):
            self._read_title(text)
        elif len(cells) > 1:
            self._is_aside = True  # the header of a table of something else

    def _is_window(self, cells: list[str], text: str) -> bool:
        """A row with two times is never passed over, wherever it stands."""
        if self._is_aside or len(cells) == 1:
            return _has_two_times(text)
        return any(cell[0].isdigit() for cell in cells)

    def _open(self, header: Row, key: tuple[str, ...]) -> None:
        if key not in (sections := self.report.sections):
            headings = self._layout.headings(header.cells, self._place(header))
            sections[key] = Section(header, headings)
        self._section, self._is_aside = sections[key], False

    def _begin(self, heading: Strand) -> None:
        self._heading, self._rows_under_heading = heading, 0
        if len(heading) > 1:
            self.report.strands.append(heading)

    def _read_title(self, text: str) -> None:
        if self._heading or self._rows_under_heading:  # reports joined end to end
            self._title, self._heading, self._rows_under_heading = [], (), 0
        names = _TITLE_OBJECT.findall(text.replace("-To-", " "))
        ends = (parse_end(clean(name), dashed=True) for name in names)
        self._title += [end for end in ends if end.aliases]

    def _as_titled(self, end: End, row: Row) -> End:
        """A heading has bare names, and the title says what kind each is and what carries it."""
        found = {other for other in self._title if other.name == end.name}
        found = found or {other for other in self._title if end.name in other.aliases}
        if len({other.name for other in found}) > 1:
            cause = f"{quote(end.name)} is a part of several objects; give each part its own name"
            raise self._error(row, cause)
        return min(found, default=end)

    def _add(self, row: Row, section: Section) -> None:
        labelled = tuple(parse_end(clean(cell)) for cell in row.cells if LABELLED.fullmatch(cell))
        index = section.headings.get("access")
        starts_again = index and row.cells[index.position :][:1] == ["1"]
        if starts_again and self._rows_under_heading and not (labelled or _names_an_end(section)):
            raise self._error(
                row,
                "starts the windows of another pair, and nothing says which. Save the report as"
                " text, which has a heading for each pair, or save one file for each pair",
            )
        if not (self._heading or self._rows_under_heading):
            self._heading = tuple(self._title) if 0 < len(self._title) <= 2 else self._file_strand()
        section.rows.append(row)
        section.above.append(labelled if len(labelled) > 1 else self._heading)
        self._rows_under_heading += 1

    def _file_strand(self) -> Strand:
        if self.report.strands:  # other pairs have headings, so the file's name is not this pair's
            return ()
        named = _FILE_NAME.fullmatch(clean(Path(self._path.name.removesuffix(".gz")).stem))
        return parse_strand(re.sub("-to-", "-To-", named[1], flags=re.IGNORECASE)) if named else ()

    def _error(self, row: Row, cause: str) -> InputError:
        return InputError(f"{self._place(row)}: {cause}")

    def _place(self, row: Row) -> str:
        return f"{self._path}, {self._row_word} {row.number}"


def _split(line: str, delimiter: str) -> list[str]:
    if not delimiter:
        return [cell.strip('"') for cell in _WIDE_SPACE.split(line.strip())]
    return [cell.strip() for cell in split_line(line, delimiter)]


def _has_two_times(text: str) -> bool:
    return len(_TIME.findall(text)) > 1


def _is_header(cells: list[str], layout: Layout) -> bool:
    return 1 < len(cells) < 1000 and layout.is_header(cells)


def _names_an_end(section: Section) -> bool:
    return bool(section.headings.keys() & {"imager", "relay", "from", "to", "name", "strand"})
