"""Finding TLE lines inside JSON and CSV, under whatever keys or headers a service uses."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from typing import Any

from ...data.errors import InputError
from ...data.formula_guard import unprotect
from ..element_set import Damage, Remark
from .omm_syntax import json_items
from .tle import Line, TleLines
from .tle_text import grouped

_LINE = r"(?:1 [ \w-]{5}[A-Z ] .{8} [ \d]{5}\.\d|2 [ \w-]{5} [ \d]{3}\.\d{4} )"
LINE_IN_TEXT = re.compile(_LINE)
# The delimiter before a cell that holds a line, maybe under a name. A row may also open with one.
LINE_IN_CELL = re.compile(rf'[^\s][ ]*([,;\t|]) *(?:"(?:[^"\n]*\n)?)?{_LINE}')

_ELEMENT_LINE = re.compile(rf"\s*(?:{_LINE}|[12] [ \w-]{{5}}[A-Z ] .*\d\.\d{{4}})")
_NAME_KEY = re.compile(
    r"(tle|line|tleline|l)0|(tle|object|sat|satellite|spacecraft|common|display)?name|title"
    r"|satellite|spacecraft"
)
_WRAPPER_KEY = re.compile(r"(tle|line|data|result|item|member|element|record|sat|object)\w*|\d+")

# A value and the key or header that it stands under, if any.
Field = tuple[str, Any]


def tles_in_json(text: str, source: str) -> Iterator[TleLines | Remark]:
    items = list(json_items(text, source))
    try:
        yield from _tles_in_fields([("", item) for _, item in items], "the top array", "")
        yield from _among_siblings([(item, place, "") for place, item in items])
    except RecursionError:
        raise InputError(f"{source}: is nested too deeply") from None


def tles_in_csv(text: str, delimiter: str, source: str) -> Iterator[TleLines | Damage]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    header: list[str] = []
    begun = False
    try:
        for cells in reader:
            place = f"line {reader.line_num}"
            fields = list(zip(header + [""] * len(cells), map(unprotect, cells), strict=False))
            if tles := list(_tles_in_fields(fields, place, "")):
                begun = True
                yield from tles
            elif not any(cells) or cells == header or cells[0].startswith("# "):
                continue
            elif begun or (_name_among(fields) and len(cells) == len(header)):
                yield Damage(place, "has no TLE lines", name=_name_among(fields))
            else:
                header = cells
    except csv.Error as error:
        raise InputError(f"{source}, line {reader.line_num}: {error}") from None


def _among_siblings(items: list[tuple[Any, str, str]]) -> Iterator[TleLines | Remark]:
    """The sets in each item, given with its place and name.

    An object with no TLE lines is reported if it shares a key with one that has some.
    """
    found = [list(_nested_tles(*each)) for each in items]
    keys = [{key for key, _ in item} if isinstance(item, tuple) else set() for item, *_ in items]
    usual_keys = set().union(*(own for own, tles in zip(keys, found, strict=True) if tles))
    for (_, place, _), own, tles in zip(items, keys, found, strict=True):
        yield from tles
        if not tles and own & usual_keys:
            yield Remark(place, "has no TLE lines, and is left out")


def _nested_tles(item: Any, place: str, name_above: str) -> Iterator[TleLines | Remark]:
    if not isinstance(item, tuple | list):
        return
    fields: list[Field] = list(item) if isinstance(item, tuple) else [("", each) for each in item]
    beside = [field for _, value in fields if isinstance(value, tuple) for field in value]
    names_beside = {name for field in beside if (name := _name_among([field]))}
    name = _name_among(fields) or (min(names_beside) if len(names_beside) == 1 else name_above)
    yield from _tles_in_fields(fields, place, name)
    inner = []
    for index, (key, value) in enumerate(fields):
        if not isinstance(value, tuple | list):
            continue
        is_of_many = not key and len(fields) > 1
        inherited = "" if is_of_many else name or _key_as_name(key)
        inner.append((value, f"{place}, {key[:40] or index + 1}", inherited))
    yield from _among_siblings(inner)


def _tles_in_fields(fields: list[Field], place: str, name: str) -> Iterator[TleLines]:
    """The sets in the text fields of one object, array or row."""
    lines: list[str] = []
    for key, value in fields:
        if isinstance(value, str):
            parts = value.splitlines()
            if not key or any(map(_ELEMENT_LINE.match, parts)):
                bare = key and len(parts) == 2 and not name and _key_as_name(key)
                lines += [key, *parts] if bare else parts
    if len(lines) == 2 and lines[0].startswith("2 ") and lines[1].startswith("1 "):
        lines.reverse()  # an object's keys have no order
    tles = [e for e in grouped(Line(place, line) for line in lines) if e.first or e.second]
    name = _name_among(fields) or name
    for tle in tles:
        is_unnamed = tle.name is None and len(tles) == 1
        yield tle._replace(name=Line(place, name)) if name and is_unnamed else tle


def _name_among(fields: Iterable[Field]) -> str:
    for key, value in fields:
        is_name = _NAME_KEY.fullmatch(re.sub(r"[\W_]", "", key[:100].lower()))
        if is_name and isinstance(value, str) and value.strip() and not _ELEMENT_LINE.match(value):
            return value.strip()
    return ""


def _key_as_name(key: str) -> str:
    """Some files key each set by its satellite's name."""
    return "" if _WRAPPER_KEY.fullmatch(key.lower()) else key
