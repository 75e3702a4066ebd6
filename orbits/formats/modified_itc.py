"""Reading Modified ITC ephemerides, in which Starlink's orbits are published.

A short header is followed by states in km and km/s at times in UTC. Each state may have three
lines of covariance. The header's "UVW" is the frame of that covariance, and not of the states.
"""

import re
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from ...data.errors import InputError
from ...data.reading.catalogue_numbers import legible_id
from ...data.reading.text import quote
from ...data.reading.times import parse_time
from ..element_set import ElementSet, Remark
from ..ephemerides.ephemeris import to_us
from ..ephemerides.frames import frame_named
from ..ephemerides.segments import EphemerisSegment, Subject, early_end, satellites_of
from .state_rows import TextRow, parse_rows

# Year, day of the year, hour, minute and second, run together.
_TIME = re.compile(r"(\d{4})(\d{3})(\d\d)(\d\d)(\d\d)(\.\d+)?\.?", re.ASCII)
ITC_STATE_LINE = re.compile(rf"^[ \t]*{_TIME.pattern}([ \t]+[-+.\deE]+){{6}}[ \t]*$", re.M)
# Space-Track's rule for names: frame, catalogue number, name, day and time, and more.
_FILE_NAME = re.compile(r"([A-Za-z][A-Za-z0-9]*)_(\d{1,9})_(.+?)_\d{7}(?:_.*)?")
_STOP = re.compile(r"ephemeris_stop: *(\S+ \S+)", re.IGNORECASE)
_COVARIANCE_LINES = 3


def read_modified_itc(text: str, source: str, name: str) -> Iterator[ElementSet | Remark]:
    """Only the file's `name` says which object it is of, and in which frame."""
    subject, frame = _named_by(name, source)
    segments = []
    for header, rows in _messages(text, source):
        lines = np.array([line for line, _ in rows])
        times_us = parse_rows(rows, _time_us, np.int64, source)
        states = parse_rows(rows, _state, (float, 6), source)
        segments.append(EphemerisSegment(subject, frame, lines, times_us, states))
        if stop := _STOP.search(header):
            with suppress(ValueError):
                yield from early_end(segments[-1], to_us(parse_time(stop[1])), "ephemeris_stop")
    yield from satellites_of(segments, source)


def _named_by(name: str, source: str) -> tuple[Subject, str]:
    if not (parts := _FILE_NAME.fullmatch(name)):
        return Subject(name, name), "EME2000"
    try:
        frame = frame_named(parts[1])
    except ValueError as error:
        raise InputError(f"{source}: {quote(parts[1])}, in the file's name, {error}") from None
    # An object that is not yet catalogued may have the number 0.
    return Subject(legible_id(parts[2]) if int(parts[2]) else parts[3], parts[3]), frame


def _messages(text: str, source: str) -> Iterator[tuple[str, list[TextRow]]]:
    """Each header with its states. Files that were joined end to end have several."""
    header, rows, covariance_lines = "", [], _COVARIANCE_LINES
    for number, line in enumerate(text.split("\n"), start=1):
        if not (words := line.split()) or words[0].startswith("#"):
            continue
        if re.match(r"\d{8}", words[0]):
            rows.append((number, words))
            covariance_lines = 0
        elif not rows:
            header += f"{line}\n"
        elif words[0].lower().startswith(("created", "ephemeris_")):
            yield header, rows
            header, rows = f"{line}\n", []
        elif (covariance_lines := covariance_lines + 1) > _COVARIANCE_LINES or line[0].isalpha():
            cause = f"{quote(line.strip())} is neither a state nor its covariance"
            raise InputError(f"{source}, line {number}: {cause}")
    if not rows:
        raise InputError(f"{source}: has a Modified ITC header with no states below it")
    yield header, rows


def _time_us(words: list[str]) -> int:
    if not (parts := _TIME.fullmatch(words[0])):
        raise ValueError(f"{quote(words[0])} is not a time such as 2026117120000.000")
    return to_us(parse_time("{}-{}T{}:{}:{}{}".format(*parts.groups(""))))


def _state(words: list[str]) -> list[float]:
    if len(words) != 7:
        raise ValueError(f"has {len(words)} fields, not a time and 6 numbers")
    return [float(word) for word in words[1:]]
