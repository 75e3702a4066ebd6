"""Finding two- and three-line element sets in text, which may be a bulletin or an e-mail."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain, dropwhile, islice

from ..element_set import Record, Remark
from .tle import ELEMENT_LINE, Line, TleLines, read_tle

# What is left of an element line that was cut too early to look like one.
_STUB = re.compile(r"[12]( +-?[\dA-Z]?\d*[A-Z]?)?")
_FIRST_WORD = re.compile(r"[^\W\d_]{2,}")


def read_tles(
    tles: Iterable[TleLines | Record | Remark], ignore_checksums: bool
) -> Iterator[Record | Remark]:
    for tle in tles:
        yield from read_tle(tle, ignore_checksums) if isinstance(tle, TleLines) else [tle]


def tles_in_text(text: str) -> Iterator[TleLines | Remark]:
    """Other text gives a remark, unless it looks like the name of a set that has lost its lines.

    It looks so if its first word also starts an earlier name, as STARLINK does.
    """
    lines = (Line(f"line {number}", raw) for number, raw in enumerate(text.split("\n"), start=1))
    families: set[str] = set()
    for tle in _without_title(grouped(lines)):
        name = tle.name.text if tle.name else ""
        family = word[0] if (word := _FIRST_WORD.match(name)) else None
        if tle.first or tle.second:
            families.update([family] if family else [])
        elif tle.name and not (
            name.startswith("0 ")
            or _STUB.fullmatch(name)
            or (family in families and len(name) < 25)
        ):
            yield Remark(tle.name.place, "passed over text that is no element set")
            continue
        yield tle


def grouped(lines: Iterable[Line]) -> Iterator[TleLines]:
    """Each line 1 with the name above it and the line 2 below it."""
    name = first = None
    for place, raw in lines:
        line = Line(place, re.sub(r"^(> ?)+", "", raw).strip())
        if not line.text or line.text.startswith("#"):
            continue
        match = ELEMENT_LINE.match(line.text)
        kind = (match[1] or ("2" if first else "1")) if match else "name"
        if kind == "2":
            yield TleLines(name, first, line)
            name = first = None
            continue
        if first or (name and kind == "name"):
            yield TleLines(name, first)
            name = first = None
        if kind == "1":
            first = line
        else:
            name = line
    if name or first:
        yield TleLines(name, first)


def _without_title(tles: Iterator[TleLines]) -> Iterator[TleLines]:
    """Drop the text above the first set, and do not take it for a name where sets have none."""
    tles = dropwhile(lambda tle: not (tle.first or tle.second), tles)
    top = list(islice(tles, 3))
    later = [tle for tle in top[1:] if tle.first or tle.second]
    title = top[0].name if later and not any(tle.name for tle in later) else None
    if title and not title.text.startswith("0 "):
        top[0] = top[0]._replace(name=None)
    return chain(top, tles)
