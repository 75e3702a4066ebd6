"""Finding two- and three-line element sets in text, which may be a bulletin or an e-mail."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain, dropwhile, islice

from ..element_set import Record, Remark
from .tle import ELEMENT_LINE, Entry, Line, read_entry

# What is left of an element line that was cut too early to look like one.
_STUB = re.compile(r"[12]( +-?[\dA-Z]?\d*[A-Z]?)?")
_FIRST_WORD = re.compile(r"[^\W\d_]{2,}")


def read_entries(
    entries: Iterable[Entry | Record | Remark], ignore_checksums: bool
) -> Iterator[Record | Remark]:
    for entry in entries:
        yield from read_entry(entry, ignore_checksums) if isinstance(entry, Entry) else [entry]


def text_entries(text: str) -> Iterator[Entry | Remark]:
    """Other text is passed over, unless it looks like all that is left of a set."""
    lines = (Line(f"line {number}", raw) for number, raw in enumerate(text.split("\n"), start=1))
    families: set[str] = set()
    for entry in _without_title(grouped(lines)):
        name = entry.name.text if entry.name else ""
        family = word[0] if (word := _FIRST_WORD.match(name)) else None
        if entry.first or entry.second:
            families.update([family] if family else [])
        elif entry.name and not (
            name.startswith("0 ")
            or _STUB.fullmatch(name)
            or (family in families and len(name) < 25)
        ):
            yield Remark(entry.name.place, "passed over text that is no element set")
            continue
        yield entry


def grouped(lines: Iterable[Line]) -> Iterator[Entry]:
    """Each line 1 with the name above it and the line 2 below it."""
    name = first = None
    for place, raw in lines:
        line = Line(place, re.sub(r"^(> ?)+", "", raw).strip())
        if not line.text or line.text.startswith("#"):
            continue
        match = ELEMENT_LINE.match(line.text)
        kind = (match[1] or ("2" if first else "1")) if match else "name"
        if kind == "2":
            yield Entry(name, first, line)
            name = first = None
            continue
        if first or (name and kind == "name"):
            yield Entry(name, first)
            name = first = None
        if kind == "1":
            first = line
        else:
            name = line
    if name or first:
        yield Entry(name, first)


def _without_title(entries: Iterator[Entry]) -> Iterator[Entry]:
    """Drop the text above the first set, and do not take it for a name where sets have none."""
    entries = dropwhile(lambda entry: not (entry.first or entry.second), entries)
    top = list(islice(entries, 3))
    later = [entry for entry in top[1:] if entry.first or entry.second]
    title = top[0].name if later and not any(entry.name for entry in later) else None
    if title and not title.text.startswith("0 "):
        top[0] = top[0]._replace(name=None)
    return chain(top, entries)
