"""Writing element sets as OMM CSV, OMM JSON or three-line sets, and ephemerides as OEMs."""

import csv
import io
import json
from collections.abc import Callable, Sequence
from datetime import UTC, datetime, timedelta
from itertools import count
from pathlib import Path

import numpy as np

from ...data.errors import InputError
from ...data.files import write_text
from ...data.formula_guard import protect
from ...data.reading.catalogue_numbers import ALPHA5_DIGITS, legible_id
from ..element_set import ElementSet
from .oem import ID_COMMENT
from .omm import NUMBER_FIELDS
from .tle import LINE_LENGTH, checksum

# The public catalogue leaves 90000 to 99999 free.
FIRST_DESIGN_NUMBER = 90_001

_TLE_TICK = timedelta(microseconds=864)


def write_elements(sets: Sequence[ElementSet], path: Path) -> None:
    """Write in the format that the suffix names. OMM keeps every digit; a TLE rounds."""
    if (to_text := _FORMATS.get(path.suffix.lower())) is None:
        raise InputError(f"{path}: end the name in {', '.join(_FORMATS)} to choose a format")
    if unfit := [e for e in sets if (e.ephemeris is None) == (to_text is _oem)]:
        has, ending = ("an ephemeris", ".oem") if unfit[0].ephemeris else ("elements", ".csv")
        raise InputError(f"{path}: {unfit[0].name} has {has}, so write it to a {ending} file")
    try:
        write_text(path, to_text(sets))
    except ValueError as error:
        raise InputError(f"{path}: {error}. Write .csv or .json instead") from None


def numbered(sets: Sequence[ElementSet]) -> list[ElementSet]:
    """The sets, with a free catalogue number for each that has none of its own."""
    taken = {elements.id for elements in sets}
    free = (str(number) for number in count(FIRST_DESIGN_NUMBER) if str(number) not in taken)
    numbers = {
        e.id: e.id if e.id.isdecimal() and legible_id(e.id) == e.id else next(free) for e in sets
    }
    return [e if e.ephemeris else e._replace(id=numbers[e.id]) for e in sets]


def _omm(elements: ElementSet) -> dict[str, str | float]:
    """CelesTrak's keywords, in its order."""
    numbers = [(key, float(getattr(elements, field))) for key, field in NUMBER_FIELDS.items()]
    return {
        "OBJECT_NAME": elements.name,
        "OBJECT_ID": elements.designator,
        "EPOCH": f"{elements.epoch:%Y-%m-%dT%H:%M:%S.%f}",
        **dict(numbers[:6]),
        "EPHEMERIS_TYPE": 0,
        "CLASSIFICATION_TYPE": "U",
        "NORAD_CAT_ID": int(elements.id),
        "ELEMENT_SET_NO": 999,
        "REV_AT_EPOCH": 0,
        **dict(numbers[6:]),
    }


def _csv(sets: Sequence[ElementSet]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(_omm(sets[0]))
    for elements in sets:
        writer.writerow(protect(v) if isinstance(v, str) else v for v in _omm(elements).values())
    return text.getvalue()


def _json(sets: Sequence[ElementSet]) -> str:
    return "[\n" + ",\n".join(json.dumps(_omm(elements)) for elements in sets) + "\n]\n"


def _tle(sets: Sequence[ElementSet]) -> str:
    return "".join(f"{line}\n" for elements in sets for line in _three_lines(elements))


def _three_lines(elements: ElementSet) -> list[str]:
    ten_thousands, rest = divmod(int(elements.id), 10_000)
    if ten_thousands >= len(ALPHA5_DIGITS):
        raise ValueError(f"the number {elements.id} is too large for a TLE")
    number = f"{ALPHA5_DIGITS[ten_thousands]}{rest:04}"
    launch = elements.designator
    launch = launch[2:4] + launch[5:] if launch[4:5] == "-" and launch.isascii() else ""
    dot = f"{elements.mean_motion_dot: .8f}".replace("0.", ".", 1)
    raan, perigee, anomaly = (
        f"{round(angle, 4) % 360:8.4f}"
        for angle in (elements.raan_deg, elements.arg_perigee_deg, elements.mean_anomaly_deg)
    )
    lines = [
        f"1 {number}U {launch:8.8} {_epoch(elements.epoch)} {dot}"
        f" {_exponential(elements.mean_motion_ddot)} {_exponential(elements.bstar)} 0  999",
        f"2 {number} {elements.inclination_deg:8.4f} {raan} {round(elements.eccentricity * 1e7):07}"
        f" {perigee} {anomaly} {elements.mean_motion_rev_day:11.8f}    0",
    ]
    if any(len(line) != LINE_LENGTH - 1 for line in lines):
        raise ValueError(f"the elements of {elements.name} do not fit a TLE's columns")
    # Space-Track's "0 " marks a name that would otherwise be read as something else.
    marked = elements.name.startswith(("#", "0 ", "1 ", "2 ", "<", "[", "{"))
    return [f"{'0 ' if marked else ''}{elements.name}", *(line + checksum(line) for line in lines)]


def _epoch(epoch: datetime) -> str:
    origin = datetime(1957, 1, 1, tzinfo=UTC)
    ticks = round((epoch - origin) / _TLE_TICK)
    day = origin + timedelta(days=ticks // 10**8)
    if not 1957 <= day.year <= 2056:
        raise ValueError(f"a TLE cannot hold the year {day.year}")
    return f"{day:%y%j}.{ticks % 10**8:08}"


def _exponential(value: float) -> str:
    mantissa, exponent = f"{abs(value):.4e}".split("e")
    digits, power = mantissa.replace(".", ""), int(exponent) + 1 if value else 0
    if power < -9:
        digits, power = f"{round(abs(value) * 1e14):05}", -9
    return f"{'-' if value < 0 else ' '}{digits}{power:+}"


def _oem(sets: Sequence[ElementSet]) -> str:
    """In TEME and with every digit, so that it reads back the same. A message for each object."""
    lines = []
    for elements in sets:
        assert elements.ephemeris is not None
        created = f"CREATION_DATE = {elements.epoch:%Y-%m-%dT%H:%M:%S}"  # the same at each writing
        lines += ["CCSDS_OEM_VERS = 2.0", created, "ORIGINATOR = LIGHTPASS"]
        for arc in elements.ephemeris.arcs:
            times_us = np.array([arc.from_us, arc.until_us, *arc.times_us], "datetime64[us]")
            usable_from, usable_until, *times = np.datetime_as_string(times_us).tolist()
            metadata = {
                f"COMMENT {ID_COMMENT}": elements.id,
                "OBJECT_NAME": elements.name,
                "OBJECT_ID": elements.designator or elements.id,
                "CENTER_NAME": "EARTH",
                "REF_FRAME": "TEME",
                "TIME_SYSTEM": "UTC",
                "START_TIME": times[0],
                "USEABLE_START_TIME": usable_from,
                "USEABLE_STOP_TIME": min(usable_until, times[-1]),
                "STOP_TIME": times[-1],
            }
            lines += ["", "META_START", *(f"{k} = {v}" for k, v in metadata.items()), "META_STOP"]
            states = zip(times, arc.states.tolist(), strict=True)
            lines += [" ".join([time, *map(repr, state)]) for time, state in states]
    return "\n".join([*lines, ""])


_FORMATS: dict[str, Callable[[Sequence[ElementSet]], str]] = {
    ".csv": _csv,
    ".json": _json,
    ".tle": _tle,
    ".txt": _tle,
    ".oem": _oem,
}
