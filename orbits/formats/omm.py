"""Orbit Mean-Elements Messages: from their keywords to an element set, in any syntax."""

import re
from collections.abc import Iterable, Iterator, Mapping

from ...data.formula_guard import unprotect
from ...data.messages import some
from ...data.reading.catalogue_numbers import catalogue_id, legible_id
from ...data.reading.numerals import NumberStyle, parse_number
from ...data.reading.sheets import Layout, Sheet
from ...data.reading.text import clean, quote
from ...data.reading.times import ANY_ORDER, date_orders, parse_time
from ..element_set import Damage, ElementSet, Record, Remark
from .tle import SGP4_EPHEMERIS_TYPES

NUMBER_FIELDS = {
    "MEAN_MOTION": "mean_motion_rev_day",
    "ECCENTRICITY": "eccentricity",
    "INCLINATION": "inclination_deg",
    "RA_OF_ASC_NODE": "raan_deg",
    "ARG_OF_PERICENTER": "arg_perigee_deg",
    "MEAN_ANOMALY": "mean_anomaly_deg",
    "BSTAR": "bstar",
    "MEAN_MOTION_DOT": "mean_motion_dot",
    "MEAN_MOTION_DDOT": "mean_motion_ddot",
}
_UNITS = {
    "MEAN_MOTION": "rev/day",
    **{keyword: "deg" for keyword, field in NUMBER_FIELDS.items() if field.endswith("_deg")},
}
# CelesTrak's CSV and JSON leave these out, so a missing one is taken to be right.
_ACCEPTED = {
    "MEAN_ELEMENT_THEORY": ("SGP4", "SGP/SGP4", "SDP4", "SGP4/SDP4"),
    "EPHEMERIS_TYPE": (*SGP4_EPHEMERIS_TYPES, "0.0", "SGP4", "SDP4"),
    "REF_FRAME": ("TEME",),
    "CENTER_NAME": ("EARTH",),
    "TIME_SYSTEM": ("UTC",),
}
_UNUSED_BY_SGP4 = ("MEAN_MOTION_DOT", "MEAN_MOTION_DDOT")
_REQUIRED = ["NORAD_CAT_ID", "EPOCH", *(k for k in NUMBER_FIELDS if k not in _UNUSED_BY_SGP4)]
KEYWORDS = (*_REQUIRED, *_UNUSED_BY_SGP4, *_ACCEPTED, "OBJECT_NAME", "OBJECT_ID")
# What CCSDS and Space-Track add, none of which changes the orbit that SGP4 gives.
_DESCRIPTIVE = re.compile(
    "CCSDS_OMM_VERS|COMMENT|CREATION_DATE|ORIGINATOR|MESSAGE_ID|CLASSIFICATION(_TYPE)?"
    "|ELEMENT_SET_NO|REV_AT_EPOCH|SEMI_?MAJOR_AXIS|PERIOD|APOAPSIS|PERIAPSIS|OBJECT_TYPE|RCS_SIZE"
    "|COUNTRY_CODE|LAUNCH_DATE|SITE|DECAY_DATE|FILE|GP_ID|TLE_LINE[012]|RMS|DATA_SOURCE|GM"
)
CSV_LAYOUT = Layout({keyword: [keyword] for keyword in KEYWORDS}, _REQUIRED)

_WITH_UNIT = re.compile(r"([^\[]*)\[(.*)\]")


def omm_record(fields: Mapping[str, str], place: str, orders: frozenset[str] = ANY_ORDER) -> Record:
    """`fields` maps keywords to trimmed text, in which a number's unit may follow in brackets."""
    keyword = ""
    try:
        for keyword, accepted in _ACCEPTED.items():
            if fields.get(keyword) and fields[keyword].upper() not in accepted:
                raise ValueError(
                    f"is {quote(fields[keyword])}; only SGP4 elements of Earth orbits, in TEME and"
                    " UTC, can be used"
                )
        for keyword in _REQUIRED:
            if not fields.get(keyword):
                raise ValueError("is missing")
        numbers = {}
        for keyword, field in NUMBER_FIELDS.items():
            numbers[field] = _number(fields.get(keyword) or "0", _UNITS.get(keyword))
        keyword = "NORAD_CAT_ID"
        id_ = catalogue_id(fields[keyword])
        keyword = "EPOCH"
        epoch = parse_time(fields[keyword], orders)
        keyword = ""
        name, designator = (clean(fields.get(key, "")) for key in ("OBJECT_NAME", "OBJECT_ID"))
        return ElementSet(id_, name or id_, epoch, designator=designator, **numbers).checked()
    except ValueError as error:
        return damage(fields, place, f"{keyword} {error}".strip())


def damage(fields: Mapping[str, str], place: str, cause: str) -> Damage:
    id_, name = fields.get("NORAD_CAT_ID", ""), fields.get("OBJECT_NAME", "")
    return Damage(place, cause, legible_id(id_), clean(name))


def unread_keywords(names: Iterable[str], place: str) -> Iterator[Remark]:
    """Report the columns or keys that are no part of an OMM."""
    spelt = {name: re.sub("[ -]", "_", name.strip().upper()) for name in names if name.strip()}
    if unread := [
        quote(name)
        for name, keyword in spelt.items()
        if keyword not in KEYWORDS and not _DESCRIPTIVE.fullmatch(keyword)
    ]:
        yield Remark(place, f"not read, as no part of an OMM: {some(unread, 30)}")


def read_omm_csv(sheet: Sheet) -> Iterator[Record | Remark]:
    known = {heading.position for heading in sheet.headings.values()}
    others = (title for position, title in enumerate(sheet.header.cells) if position not in known)
    yield from unread_keywords(others, f"line {sheet.header.number}")
    for row in sheet.data_above_header():
        yield Remark(f"line {row.number}", "stands above the header, and is not read")
    rows = [row for row in sheet.rows if any(row.cells[1:]) or not row.cells[0].startswith("#")]
    columns = {keyword: heading.position for keyword, heading in sheet.headings.items()}
    units = {key: f" [{h.unit}]" for key, h in sheet.headings.items() if h.unit and key in _UNITS}
    messages = [
        {key: row.cells[index] for key, index in columns.items() if index < len(row.cells)}
        for row in rows
    ]
    orders = date_orders(fields.get("EPOCH", "") for fields in messages)
    for row, fields in zip(rows, messages, strict=True):
        place = f"line {row.number}"
        if len(fields) < len(columns):
            yield damage(fields, place, f"is cut short after {len(row.cells)} cells")
        elif cause := sheet.overflow(row):
            yield damage(fields, place, cause)
        else:
            fields["OBJECT_NAME"] = unprotect(fields.get("OBJECT_NAME", ""))
            fields["OBJECT_ID"] = unprotect(fields.get("OBJECT_ID", ""))
            fields.update({keyword: fields[keyword] + unit for keyword, unit in units.items()})
            yield omm_record(fields, place, orders)


def _number(text: str, unit: str | None) -> float:
    if text.endswith("]") and (parts := _WITH_UNIT.fullmatch(text)):
        if unit and parts[2].strip().lower() != unit:
            raise ValueError(f"is in {quote(parts[2])}, not {unit}")
        text = parts[1].strip()
    # No element reaches a thousand, so a comma can only be a decimal one.
    return parse_number(text.replace(",", "."), NumberStyle())
