"""Reading STK's ephemeris files (.e)."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from ...data.errors import InputError
from ...data.microseconds import whole_us
from ...data.reading.text import quote
from ...data.reading.time_columns import time_parser
from ...data.reading.times import parse_time
from ..element_set import ElementSet, Remark
from ..ephemerides.ephemeris import to_us
from ..ephemerides.frames import frame_named, to_utc_us
from ..ephemerides.segments import EphemerisSegment, Subject, satellites_of
from .state_rows import TextRow, parse_rows

_FORMAT = re.compile(r"ephemeris(ecf|j2000|eci)?timepos(vel)?(acc)?")
_KM_PER_UNIT = {
    **dict.fromkeys(("m", "meter", "meters", "metre", "metres"), 1e-3),
    **dict.fromkeys(("km", "kilometer", "kilometers", "kilometre", "kilometres"), 1.0),
    **dict.fromkeys(("ft", "foot", "feet"), 0.0003048),
    **dict.fromkeys(("kft", "kilofeet"), 0.3048),
    **dict.fromkeys(("mi", "miles", "statutemiles"), 1.609344),
    **dict.fromkeys(("nm", "nmi", "nauticalmiles"), 1.852),
}
_OTHER_CLOCKS = {"taig": "TAI", "gpsg": "GPS", "tdtg": "TT", "tdbg": "TDB"}
_LONGEST_S = 1e10


@dataclass
class _StkFile:
    """The file as text. Keywords are in lower case, and each value has its line."""

    source: str
    keywords: dict[str, TextRow] = field(default_factory=dict)
    format: str = ""
    boundaries: list[TextRow] = field(default_factory=list)
    states: list[TextRow] = field(default_factory=list)

    def get(self, keyword: str, default: str = "") -> str:
        words = self.keywords.get(keyword, (0, []))[1]
        return " ".join(words[1:]).strip("\"' ") or default

    def refusal(self, keyword: str, cause: str) -> InputError:
        line, words = self.keywords[keyword]
        return InputError(f"{self.source}, line {line}: {quote(' '.join(words))} {cause}")

    def epoch_us(self, keyword: str, title: str) -> int:
        if not self.get(keyword):
            raise InputError(f"{self.source}: has no {title}")
        try:
            return to_us(parse_time(self.get(keyword)))
        except ValueError:
            raise self.refusal(keyword, "is not a time such as 1 Jun 2027 12:00:00.000") from None


def read_stk_ephemeris(text: str, source: str, name: str) -> Iterator[ElementSet | Remark]:
    """The format has no place for the satellite's `name`."""
    file = _split(text, source)
    if not (format_ := _FORMAT.fullmatch(file.format)):
        raise file.refusal(file.format, "cannot be read; save Cartesian EphemerisTimePosVel")
    if file.get("centralbody", "earth").lower() != "earth":
        raise file.refusal("centralbody", "is not the Earth, whose orbits alone can be used")
    if (km_per_unit := _KM_PER_UNIT.get(file.get("distanceunit", "meters").lower())) is None:
        raise file.refusal("distanceunit", "is not a known unit; use Meters or Kilometers")
    system = file.get("coordinatesystem", "J2000" if format_[1] in ("j2000", "eci") else "Fixed")
    try:
        frame = frame_named(system.removesuffix(" Earth"))
    except ValueError as error:
        raise file.refusal("coordinatesystem", str(error)) from None
    stands_still = "ofepoch" in system.lower()

    rows, stated = file.states, file.get("numberofephemerispoints")
    if stated.isdecimal() and len(stated) < 10 and int(stated) != len(rows):
        fate = "the rest are left out, as in STK" if int(stated) < len(rows) else "some are missing"
        line = file.keywords["numberofephemerispoints"][0]
        yield Remark(f"line {line}", f"counts {stated} points, but there are {len(rows):,}; {fate}")
        rows = rows[: int(stated)]
    numbers = 3 * (1 + bool(format_[2]) + bool(format_[3]))

    def state(words: list[str]) -> list[float]:
        if len(words) <= numbers:
            raise ValueError(f"has {len(words)} fields, not a time and {numbers} numbers")
        return [float(word) for word in words[-numbers:][:6]]

    states = parse_rows(rows, state, (float, min(numbers, 6)), source)
    segment = EphemerisSegment(
        Subject(name, name),
        frame,
        np.array([line for line, _ in rows]),
        _times_us(file, [(line, words[:-numbers]) for line, words in rows]),
        km_per_unit * states,
        file.epoch_us("coordinatesystemepoch", "CoordinateSystemEpoch") if stands_still else None,
        boundaries_us=_times_us(file, file.boundaries).tolist(),
    )
    yield from satellites_of([segment], source)


def _split(text: str, source: str) -> _StkFile:
    file = _StkFile(source)
    table: list[TextRow] = []
    lines = enumerate(text.split("\n"), start=1)
    for number, line in lines:
        if not (words := line.partition("#")[0].split()):
            continue
        keyword = words[0].lower()
        if not keyword[0].isalpha() or (table is file.states and len(words) > 3):
            table.append((number, words))
        elif keyword == "end" and words[-1].lower() == "ephemeris":
            break
        elif keyword.startswith("ephemeris") and "timepos" in keyword and file.format:
            raise _second_table(source, number)
        elif keyword.startswith("ephemeris") and not file.format:
            file.format, file.keywords[keyword], table = keyword, (number, words), file.states
        else:
            # Other tables, such as covariances, are passed over.
            begins_boundaries = (keyword, words[-1].lower()) == ("begin", "segmentboundarytimes")
            table = file.boundaries if begins_boundaries else []
            file.keywords.setdefault(keyword, (number, words))
    else:
        if file.get("numberofephemerispoints") != str(len(file.states)) or text[-1] != "\n":
            raise InputError(f'{source}: has no "END Ephemeris", so it is cut short')
    for number, line in lines:
        if line.lower().split()[:2] == ["begin", "ephemeris"]:
            raise _second_table(source, number)
    if not file.format:
        raise InputError(f"{source}: has no table of states, such as EphemerisTimePosVel")
    return file


def _second_table(source: str, line: int) -> InputError:
    return InputError(f"{source}, line {line}: starts a second ephemeris; give each its own file")


def _times_us(file: _StkFile, rows: list[TextRow]) -> np.ndarray:
    read, system = _clock(file)

    def reading_us(words: list[str]) -> int:
        return read(" ".join(words).strip('"'))

    return to_utc_us(parse_rows(rows, reading_us, np.int64, file.source), system)


def _clock(file: _StkFile) -> tuple[Callable[[str], int], str]:
    """What turns a time into the reading of a clock, and that clock's time system."""
    if (scale := file.get("timescale", "TAI").upper()) not in ("TAI", "TDB"):
        raise file.refusal("timescale", "is neither TAI nor TDB")
    form = file.get("timeformat", "epsec").lower()
    if form != "epsec":
        if not (parse := time_parser("" if form in _OTHER_CLOCKS else form)):
            raise file.refusal("timeformat", "is not a known form; use EpSec, UTCG or ISO-YMD")
        return lambda text: to_us(parse(text)), _OTHER_CLOCKS.get(form, "UTC")
    epoch_us = file.epoch_us("scenarioepoch", "ScenarioEpoch, from which its times count")
    epoch_us += epoch_us - int(to_utc_us(np.array([epoch_us]), scale)[0])  # as that clock read it

    def elapsed(text: str) -> int:
        if not abs(seconds := float(text)) < _LONGEST_S:
            raise ValueError(f"{quote(text)} is not a number of seconds")
        return epoch_us + whole_us(seconds)

    return elapsed, scale
