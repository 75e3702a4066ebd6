"""Reading a horizon mask from an STK .aem file, a table, or bare pairs of numbers."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ...data.errors import InputError
from ...data.messages import count
from ...data.reading.angles import parse_angle
from ...data.reading.sheets import MAX_TITLE_ROWS, Layout
from ...data.reading.table_files import Content, find_sheet, read_content, table_columns
from ...data.reading.text import quote
from ...data.scenario.ground import MaskPoints
from .site_headers import DEGREE_UNIT

_NAMES = {
    "azimuth": "azimuth az azi azim azimuth_angle bearing",
    "elevation": """min(?:imum)?_el(?:ev(?:ation)?)? mask(?:_el(?:ev(?:ation)?)?)? elevation el elev
        elevation_(?:angle|mask) horizon(?:_el(?:ev(?:ation)?)?)? altitude alt""",
}
_LAYOUT = Layout(
    names={column: names.split() for column, names in _NAMES.items()},
    required=list(_NAMES),
    unit_patterns=dict.fromkeys(_NAMES, f"{DEGREE_UNIT}|rad(?:ians?)?"),
)
_STARTS_WITH_NUMBER = re.compile(r"[+-]?[.,]?\d")
_STK_KEYWORD = re.compile(r"(?im)^[ \t]*begin[ \t]+azelmask")
# With this many points or more, a mask that ends by 2 pi is surely in radians.
_POINTS_THAT_SHOW_RADIANS = 4


class _Line(NamedTuple):
    place: str
    words: list[str]


class _Point(NamedTuple):
    place: str
    azimuth_deg: float
    elevation_deg: float


def mask_points(mask: MaskPoints | Path) -> MaskPoints:
    """The points of a `horizon_mask` setting, as azimuth and elevation in degrees."""
    if not isinstance(mask, Path):
        return mask
    if not (points := _points(read_content(mask), str(mask))):
        raise InputError(f"{mask}: lists no points of a horizon mask")
    for place, azimuth_deg, elevation_deg in points:
        if not abs(azimuth_deg) <= 360:
            raise InputError(f"{place}: the azimuth {azimuth_deg:g} is outside -360 to 360 degrees")
        if not abs(elevation_deg) <= 90:
            raise InputError(
                f"{place}: the elevation {elevation_deg:g} is outside -90 to 90 degrees"
            )
    if len(points) >= _POINTS_THAT_SHOW_RADIANS and max(abs(p.azimuth_deg) for p in points) < 6.3:
        raise InputError(f"{mask}: its azimuths end by 6.3, as radians would. Give degrees")
    return tuple((point.azimuth_deg, point.elevation_deg) for point in points)


def _points(content: Content, source: str) -> list[_Point]:
    if isinstance(content, str):
        lines = list(_lines(content, source))
        if _STK_KEYWORD.search(content):
            return _stk_points(lines, source)
        if re.match(r"\s*(stk\.v\.|CCSDS_AEM_VERS)", content, re.IGNORECASE):
            raise InputError(f"{source}: is not a horizon mask, as it has no BEGIN AzElMaskData")
        if not find_sheet(content, _LAYOUT, source):
            return _bare_points(lines, content, source)
    return _table_points(content, source)


def _lines(text: str, source: str) -> Iterator[_Line]:
    """The lines that are not blank or comments. A comma is a decimal mark if it is not needed."""
    for number, line in enumerate(text.splitlines(), 1):
        bare = line.partition("#")[0].strip()
        if words := re.findall(r"[^\s;]+", re.sub(r",\s|\s,", " ", bare)):
            yield _Line(f"{source}, line {number}", words if words[1:] else words[0].split(","))


def _point(line: _Line, numbers: int) -> _Point:
    if len(line.words) != numbers:
        raise InputError(
            f"{line.place}: expected {numbers} numbers, the first two of them an azimuth and an"
            f" elevation, not {quote(' '.join(line.words))}"
        )
    try:
        return _Point(line.place, *(float(word.replace(",", ".")) for word in line.words[:2]))
    except ValueError:
        raise InputError(f"{line.place}: {quote(' '.join(line.words))} is not numbers") from None


def _bare_points(lines: list[_Line], text: str, source: str) -> list[_Point]:
    """Pairs with no header, or with one that only spaces divide. The azimuth comes first."""
    for number, title in enumerate(text.splitlines()[:MAX_TITLE_ROWS], 1):
        named = _LAYOUT.matches(title.lstrip("# ").split())
        if len(named) == 2 and named["elevation"][0].position < named["azimuth"][0].position:
            raise InputError(f"{source}, line {number}: put the azimuth before the elevation")
    has_header = bool(lines) and _LAYOUT.is_header(lines[0].words)
    return [_point(line, 2) for line in lines[has_header:]]


def _stk_points(lines: list[_Line], source: str) -> list[_Point]:
    """A mask that STK made from terrain is a `FullMask`. Each of its points has a third number,
    which counts the lines of nearer ridges that follow. A satellite is beyond all of those.
    """
    keywords: dict[str, _Line] = {}
    points, rest = [], iter(lines)
    for line in rest:
        if not _STARTS_WITH_NUMBER.match(line.words[0]):
            keywords[line.words[0].lower()] = line
        elif "fullmask" in keywords:
            points.append(_point(line, 3))
            if not line.words[2].isdecimal():
                raise InputError(f"{line.place}: {quote(line.words[2])} is not a count of lines")
            for _ in range(int(line.words[2][:9])):
                if (ridge := next(rest, None)) is None or len(ridge.words) != 2:
                    raise InputError(f"{line.place}: is not followed by {line.words[2]} ridges")
        else:
            points.append(_point(line, 2))
    if axes := keywords.get("coordinateaxes"):
        raise InputError(f"{axes.place}: CoordinateAxes is for a sensor's mask, and not a site's")
    if not (stated := keywords.get("numberofpoints") or keywords.get("numpoints")):
        raise InputError(f"{source}: has no NumberOfPoints")
    if stated.words[1:] != [str(len(points))]:
        raise InputError(
            f"{stated.place}: says {quote(' '.join(stated.words))}, but the file has"
            f" {count(len(points), 'point')}"
        )
    return points


def _table_points(content: Content, source: str) -> list[_Point]:
    if not (columns := table_columns(content, _LAYOUT, source)):
        return []
    angles_deg = []
    for column in _NAMES:
        per_unit = columns.scale(column, _degrees_per_unit)
        angles = columns.parsed(column, parse_angle, "float")
        columns.require(angles.notna(), column, "is empty")
        angles_deg.append((angles * per_unit).tolist())
    columns.warn_of_unread({heading.position for heading in columns.headings.values()})
    return [
        _Point(columns.place(position), *angles)
        for position, angles in enumerate(zip(*angles_deg, strict=True))
    ]


def _degrees_per_unit(unit: str) -> float:
    if re.fullmatch(f"|{DEGREE_UNIT}", unit, re.IGNORECASE):
        return 1
    raise ValueError("must be in degrees")
