"""Latitudes and longitudes in a table, where minutes, seconds and hemisphere may be columns."""

import re
from dataclasses import replace

import pandas as pd

from ...data.reading.angles import EAST_WEST, NORTH_SOUTH, hemisphere_sign, parse_angle
from ...data.reading.columns import Columns
from ...data.reading.sheets import Heading
from ...data.reading.text import clean
from .site_headers import DEGREE_UNIT

_HEMISPHERES = {"latitude": NORTH_SOUTH, "longitude": EAST_WEST}
# These patterns match a header in lower case, with only its letters and its marks for arc.
_AXES = {"latitude": "lat(?:itude)?", "longitude": "(?:longitude|long?|lng)"}
_LETTERS = {
    "latitude": "n(?:or)?s|north(?:or)?south",
    "longitude": "e(?:or)?w|east(?:or)?west",
}
_PARTS = {
    "minutes": "(?:arc)?min(?:ute)?s?|mm?|['\u2032]",
    "seconds": '(?:arc)?sec(?:ond)?s?|ss?|["\u2033]',
    "hemisphere": "hem[a-z]*|h|dir(?:ection)?|ref|card[a-z]*",
}
_EXPONENT = re.compile(r"[+-]?\d(\.\d+)?e[+-]?\d\d?", re.IGNORECASE)


def is_part_of_angle(heading: Heading) -> bool:
    """Whether a header such as "Lat (min)" holds only the minutes, seconds or hemisphere."""
    unit = _letters(heading.unit)
    return unit != "s" and any(
        re.fullmatch(p, unit) for p in (*_PARTS.values(), *_LETTERS.values())
    )


def part_columns(columns: Columns, axis: str, taken: set[int]) -> dict[str, int]:
    """The positions of the minutes, seconds and hemisphere that go with the column `axis`.

    Their headers either name the axis, as "Lat min" and "N/S" do, or directly follow its column.
    """
    titles = [_letters(str(title)) for title in columns.table.columns]
    last, parts = columns.headings[axis].position, {}
    fractions = columns.optional_texts(axis).dropna().str.contains(r"[.,]\d*[1-9]")
    for part, names in _PARTS.items():
        # Beside decimal degrees, lat_min is more likely the edge of a box.
        if part != "hemisphere" and fractions.mean() > 0.5:
            continue
        if part == "seconds" and "minutes" not in parts:
            continue
        named = f"{_AXES[axis]}(?:{names})|(?:{names}){_AXES[axis]}"
        if part == "hemisphere":
            named += f"|(?:{_AXES[axis]})?(?:{_LETTERS[axis]})(?:ind[a-z]*|hem[a-z]*)?"
        for position, title in enumerate(titles):
            if position in taken or position in parts.values():
                continue
            is_next = position == last + 1
            if part == "hemisphere":
                could_be = (is_next and re.fullmatch(f"{names}|", title)) or title.startswith("hem")
                fits = could_be and _holds_hemispheres(columns, position, axis)
            else:
                fits = is_next and re.fullmatch(names, title) and title != "m"
            if fits or re.fullmatch(named, title):
                parts[part] = last = position
                break
    return parts


def read_degrees(columns: Columns, axis: str, parts: dict[str, int]) -> pd.Series:
    """Degrees north or east, and NaN where the cell is empty."""
    hemispheres, heading = _HEMISPHERES[axis], columns.headings[axis]
    counted = int(columns.scale(axis, lambda unit: _header_sign(unit, axis)))
    if parts:
        cells = pd.DataFrame({part: _cells(columns, at) for part, at in parts.items()})
        joined = [
            _joined(degrees, **{str(part): cell for part, cell in row.items()})
            for degrees, row in zip(
                _cells(columns, heading.position), cells.to_dict("records"), strict=True
            )
        ]
        table = columns.table.copy()
        table.isetitem(heading.position, pd.array(joined, dtype="str"))
        columns = replace(columns, table=table)
    return columns.parsed(axis, lambda text: parse_angle(text, hemispheres, counted), "float")


def _header_sign(unit: str, axis: str) -> float:
    """-1 for a unit such as °W, under which numbers count westward or southward."""
    side = re.sub(rf"^(?:{DEGREE_UNIT})(?![a-z]{{2}})|wgs[ _-]?84|[ _,+]", "", unit.lower())
    if not side or re.fullmatch(_LETTERS[axis], _letters(side)):
        return 1
    if sign := hemisphere_sign(side, _HEMISPHERES[axis]):
        return sign
    raise ValueError(f"has a unit that is not known; write {axis}_deg")


def _joined(degrees: str, minutes: str = "", seconds: str = "", hemisphere: str = "") -> str:
    """The cells as one text. A minus sign on any part belongs to the whole angle, as in 0, -7."""
    if not degrees:
        return ""
    parts = [degrees, minutes or "0", seconds] if seconds else [degrees, minutes]
    parts = [f"{float(part):.12f}" if _EXPONENT.fullmatch(part) else part for part in parts]
    sign = "-" if any(part.startswith(("-", "\u2212")) for part in parts) else ""
    if hemisphere and degrees.lower().endswith(hemisphere.lower()):
        hemisphere = ""
    return sign + " ".join(filter(None, [*(part.lstrip("-\u2212") for part in parts), hemisphere]))


def _holds_hemispheres(columns: Columns, position: int, axis: str) -> bool:
    cells = [cell for cell in _cells(columns, position) if cell]
    return any(hemisphere_sign(cell, _HEMISPHERES[axis]) for cell in cells)


def _cells(columns: Columns, position: int) -> pd.Series:
    return columns.at(position).optional_texts("").fillna("")


def _letters(title: str) -> str:
    return re.sub("[^a-z'\"\u2032\u2033]", "", clean(title[:200]).lower())
