"""Reading one two-line element set, with every column checked."""

import calendar
import re
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from ...data.reading.catalogue_numbers import catalogue_id, legible_id
from ...data.reading.text import clean, quote
from ...data.reading.times import four_digit_year
from ..element_set import Damage, ElementSet, Record, Remark

LINE_LENGTH = 69

# A line that is meant as line 1 or 2, however damaged. No name looks like this.
ELEMENT_LINE = re.compile(
    r"^[ \t]*(?:([12])[ \t](?:[0-9A-Z]\d{4}|.{0,40}\d[.,]\d{4})"  # by how it starts
    r"|.{0,30}\d\.\d{4,8} .{0,20}\.\d{4,8} )",  # or by its fields
    re.M,
)

SGP4_EPHEMERIS_TYPES = ("", "0", "2", "3")

_NUMBER = r"[A-HJ-NP-Z]\d{4}| *-?\d+"
_ANGLE = r" *\d*\.\d+ *"
_EXPONENTIAL = r"[ +-]\d{5}[ +-]\d|\d{5}-\d\d| *0?"
# Observers follow a name of 15 columns with the object's sizes and its magnitude.
_NAME_BEFORE_SIZES = re.compile(r"(.{15}) +(?:(?:\d+\.\d+ +){3}-?\d+\.\d|[\d. -]*\d\.\d [dv]\b)")
_CHECKSUM_ADVICE = (
    "If the file is sound, add --ignore-checksums or set elements.ignore_checksums=true"
)
_CHECKSUM_VALUES = bytes(
    int(chr(byte)) if chr(byte) in "0123456789" else chr(byte) == "-" for byte in range(256)
)


class _Layout:
    """The fields of one line, as name: (first column, last column, pattern), counted from 1."""

    def __init__(self, digit: str, fields: dict[str, tuple[int, int, str]]) -> None:
        self._digit = digit
        self._fields = [
            (name, slice(first - 1, last), re.compile(pattern, re.ASCII).fullmatch)
            for name, (first, last, pattern) in fields.items()
        ]
        used = {column for first, last, _ in fields.values() for column in range(first - 1, last)}
        self._blanks = sorted(set(range(1, LINE_LENGTH - 1)) - used)

    def split(self, line: str) -> list[str]:
        if line[0] != self._digit:
            raise ValueError(f"should start with {self._digit}, not {quote(line[0])}")
        if len(line) not in (LINE_LENGTH - 1, LINE_LENGTH):
            raise ValueError(
                f"has {len(line)} characters, not {LINE_LENGTH}; a TLE is read by column, so it"
                " cannot be cut short or have its spaces changed"
            )
        for column in self._blanks:
            if line[column] != " ":
                raise ValueError(f"column {column + 1} should be blank, not {quote(line[column])}")
        for name, columns, fits in self._fields:
            if not fits(line[columns]):
                raise ValueError(
                    f"{quote(line[columns])} in columns {columns.start + 1}-{columns.stop}"
                    f" is not a valid {name}"
                )
        return [line[columns] for _, columns, _ in self._fields]


_FIRST = _Layout(
    "1",
    {
        "catalogue number": (3, 7, _NUMBER),
        "classification": (8, 8, r"[A-Z ]"),
        "designator": (10, 17, r"[ -~]*"),
        "epoch": (19, 32, r"\d\d *\d+\.\d{8}"),
        "mean motion derivative": (34, 43, r" *[+-]?\d?\.\d+"),
        "second derivative": (45, 52, _EXPONENTIAL),
        "B*": (54, 61, _EXPONENTIAL),
        "ephemeris type": (63, 63, r"[\d ]"),
        "element set number": (65, 68, r" *\d*"),
    },
)
_SECOND = _Layout(
    "2",
    {
        "catalogue number": (3, 7, _NUMBER),
        "inclination": (9, 16, _ANGLE),
        "right ascension": (18, 25, _ANGLE),
        "eccentricity": (27, 33, r" *\d+"),
        "argument of perigee": (35, 42, _ANGLE),
        "mean anomaly": (44, 51, _ANGLE),
        "mean motion": (53, 63, _ANGLE),
        "revolution number": (64, 68, r" *\d*"),
    },
)


class Line(NamedTuple):
    place: str
    text: str


class TleLines(NamedTuple):
    """The name and two lines of one element set. A damaged set may lack any of them."""

    name: Line | None = None
    first: Line | None = None
    second: Line | None = None


def checksum(line: str) -> str:
    return str(sum(line.encode("ascii", "replace").translate(_CHECKSUM_VALUES)) % 10)


def designator(field: str) -> str:
    """A TLE's "98067A" as "1998-067A"."""
    if parts := re.fullmatch(r"(\d\d)(\d{3}[A-Z]*)", field.strip()):
        return f"{four_digit_year(parts[1])}-{parts[2]}"
    return field.strip()


def read_tle(tle: TleLines, ignore_checksums: bool) -> Iterator[Record | Remark]:
    record = _record(tle)
    if isinstance(record, ElementSet) and tle.first and tle.second:
        lines = tle.first, tle.second
        # One short line beside a whole one has more likely lost a character than its checksum.
        if all(len(line.text) < LINE_LENGTH for line in lines):
            yield Remark(tle.first.place, "no checksum, so a slip of a digit would go unseen")
        elif wrong := [line for line in lines if line.text[68:] != checksum(line.text[:68])]:
            if ignore_checksums:
                yield Remark(wrong[0].place, "a wrong checksum was ignored")
            else:
                cause = f"{_checksum_fault(wrong[0].text)}. {_CHECKSUM_ADVICE}"
                record = Damage(wrong[0].place, cause, record.id, record.name)
    yield record


def _checksum_fault(line: str) -> str:
    if len(line) < LINE_LENGTH:
        return f"has {len(line)} characters, not {LINE_LENGTH}, and so no checksum"
    return f"ends in the checksum {quote(line[-1])}, but its digits give {checksum(line[:-1])}"


def _name(line: str) -> str:
    line = line.removeprefix("0 ")
    return clean(sized[1] if (sized := _NAME_BEFORE_SIZES.match(line)) else line)


def _record(tle: TleLines) -> Record:
    name = _name(tle.name.text) if tle.name else ""
    line = tle.first or tle.second or tle.name
    assert line is not None
    try:
        if not (tle.first or tle.second):
            raise ValueError(f"{quote(line.text)} is not followed by an element set")
        if not (tle.first and tle.second):
            raise ValueError(f"this element set has no line {2 if tle.first else 1}")
        number, _, launch, epoch, dot, ddot, bstar, theory, _ = _FIRST.split(line.text)
        if theory.strip() not in SGP4_EPHEMERIS_TYPES:
            raise ValueError(f"ephemeris type {theory} is not SGP4")
        id_, time = catalogue_id(number), _epoch(epoch)
        line = tle.second
        number, tilt, raan, eccentricity, perigee, anomaly, motion, _ = _SECOND.split(line.text)
        if catalogue_id(number) != id_:
            raise ValueError(f"is for object {catalogue_id(number)}, but its line 1 is for {id_}")
        return ElementSet(
            id=id_,
            name=name or id_,
            epoch=time,
            mean_motion_rev_day=float(motion),
            eccentricity=int(eccentricity) / 1e7,
            inclination_deg=float(tilt),
            raan_deg=float(raan),
            arg_perigee_deg=float(perigee),
            mean_anomaly_deg=float(anomaly),
            bstar=_exponential(bstar),
            mean_motion_dot=float(dot),
            mean_motion_ddot=_exponential(ddot),
            designator=designator(launch),
        ).checked()
    except ValueError as error:
        id_ = legible_id(line.text[2:7]) if tle.first or tle.second else ""
        return Damage(line.place, str(error), id_, name)


def _epoch(field: str) -> datetime:
    year, day, fraction = four_digit_year(field[:2]), int(field[2:5]), int(field[6:])
    # Around New Year, providers write day 0, or count on past the last day.
    if day > 366 + calendar.isleap(year):
        raise ValueError(f"{year} has no day {day}")
    # The last digit is 1e-8 day, which is exactly 864 microseconds.
    return datetime(year, 1, 1, tzinfo=UTC) + timedelta(day - 1, microseconds=864 * fraction)


def _exponential(field: str) -> float:
    """Read -11606-4 as -0.11606e-4. A two-digit exponent pushes a digit into the sign's column."""
    if len(field.strip()) <= 1:
        return 0.0
    if field[0].isdigit():
        return float(f".{field[:5]}e{field[5:]}")
    return float(f"{field[0]}.{field[1:6]}e{field[6:].strip()}")
