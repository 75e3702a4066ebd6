"""Reading CCSDS Orbit Ephemeris Messages, in KVN and XML.

The `oem` package refuses some of the standard's own examples, and its errors name no line.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from ...data.errors import InputError
from ...data.reading.catalogue_numbers import legible_id
from ...data.reading.text import clean, quote
from ...data.reading.times import parse_time
from ..element_set import ElementSet, Remark
from ..ephemerides.ephemeris import to_us
from ..ephemerides.frames import TIME_SYSTEMS, frame_named, to_utc_us
from ..ephemerides.segments import EphemerisSegment, Subject, early_end, satellites_of
from .state_rows import TextRow, parse_rows
from .xml_events import xml_events

# The standard has no keyword for a catalogue number, so our own files give the id in a comment.
ID_COMMENT = "LIGHTPASS_ID"

_KEYWORD_LINE = re.compile(r"([A-Za-z]\w*)\s*=\s*(.*)")
_ID_LINE = re.compile(rf"(?:{ID_COMMENT}|NORAD_CAT_ID)\s*=\s*(\S.*)")
_XML_UNITS = {"X": "km", "Y": "km", "Z": "km", "X_DOT": "km/s", "Y_DOT": "km/s", "Z_DOT": "km/s"}
_NO_NAME = ("", "UNKNOWN", "N/A", "NONE", "TBD")


@dataclass
class _SegmentText:
    """One segment as text: its keywords and its states, each with its line."""

    source: str
    line: int
    keywords: dict[str, tuple[int, str]] = field(default_factory=dict)
    states: list[TextRow] = field(default_factory=list)

    def comment(self, line: int, text: str) -> None:
        if given := _ID_LINE.fullmatch(text.strip()):
            self.keywords[ID_COMMENT] = line, given[1]

    def get(self, keyword: str) -> str:
        return self.keywords.get(keyword, (0, ""))[1]

    def refusal(self, keyword: str, cause: str) -> InputError:
        line, value = self.keywords[keyword]
        return InputError(f"{self.source}, line {line}: {keyword} {quote(value)} {cause}")

    def time_us(self, keyword: str) -> int | None:
        if not self.get(keyword):
            return None
        try:
            reading_us = to_us(parse_time(self.get(keyword)))
        except ValueError:
            raise self.refusal(keyword, "is not a time such as 2026-04-27T12:00:00") from None
        return int(to_utc_us(np.array([reading_us]), self.get("TIME_SYSTEM").upper())[0])


def read_oem(text: str, source: str, name: str, is_xml: bool) -> Iterator[ElementSet | Remark]:
    """`name` serves for an object that the message leaves unnamed."""
    if is_xml and not re.search("stateVector|<!ENTITY", text, re.IGNORECASE):
        raise InputError(f"{source}: is an OEM with no states")
    blocks = _xml_blocks(text, source) if is_xml else _kvn_blocks(text, source)
    if not blocks:
        raise InputError(f"{source}: is an OEM with no segment")
    segments = [_segment(block, name) for block in blocks]
    for block, segment in zip(blocks, segments, strict=True):
        if not block.states:
            yield Remark(f"line {block.line}", "left out a segment that has no states")
        yield from early_end(segment, block.time_us("STOP_TIME"), "STOP_TIME")
    yield from satellites_of(segments, source)


def _kvn_blocks(text: str, source: str) -> list[_SegmentText]:
    blocks: list[_SegmentText] = []
    part = "header"
    for number, raw in enumerate(text.split("\n"), start=1):
        if not (words := raw.split()):
            continue
        word = words[0].upper()
        if word == "META_START":
            blocks.append(_SegmentText(source, number))
            part = "metadata"
        elif word in ("META_STOP", "COVARIANCE_STOP") and blocks:
            part = "data"
        elif word == "COVARIANCE_START" or word.startswith("CCSDS_OEM_VERS"):
            part = "other"
        elif word == "COMMENT" or word.startswith("#"):
            if part in ("metadata", "data"):
                blocks[-1].comment(number, " ".join(words[1:]))
        elif part == "data":
            blocks[-1].states.append((number, words))
        elif part == "metadata" and (pair := _KEYWORD_LINE.fullmatch(raw.strip())):
            blocks[-1].keywords[pair[1].upper()] = number, pair[2]
        elif part == "metadata" or (len(words) > 6 and ":" in word and word[0].isdigit()):
            raise InputError(f"{source}, line {number}: {quote(raw.strip())} is out of place")
    return blocks


def _xml_blocks(text: str, source: str) -> list[_SegmentText]:
    blocks: list[_SegmentText] = []
    state: dict[str, str] = {}
    for tag, line, value, unit in xml_events(text, source):
        if value is None:
            blocks += [_SegmentText(source, line)] if tag == "SEGMENT" else []
            state = {} if tag == "STATEVECTOR" else state
        elif not blocks:
            continue
        elif tag == "STATEVECTOR":
            words = [state[key] for key in ("EPOCH", *_XML_UNITS) if key in state]
            blocks[-1].states.append((line, words))
        elif tag == "COMMENT":
            blocks[-1].comment(line, value)
        elif tag == "EPOCH" or tag in _XML_UNITS:
            if unit and unit.lower() != _XML_UNITS.get(tag):
                cause = f"{tag} is in {quote(unit)}, not km or km/s"
                raise InputError(f"{source}, line {line}: {cause}")
            state[tag] = value
        else:
            blocks[-1].keywords[tag] = line, value
    return blocks


def _segment(block: _SegmentText, name: str) -> EphemerisSegment:
    for keyword in "CENTER_NAME", "REF_FRAME", "TIME_SYSTEM":
        if not block.get(keyword):
            raise InputError(f"{block.source}, line {block.line}: the segment has no {keyword}")
    if block.get("CENTER_NAME").upper() != "EARTH":
        raise block.refusal("CENTER_NAME", "is not the Earth, whose orbits alone can be used")
    if (system := block.get("TIME_SYSTEM").upper()) not in TIME_SYSTEMS:
        raise block.refusal("TIME_SYSTEM", f"is not one of {', '.join(TIME_SYSTEMS)}")
    try:
        frame = frame_named(block.get("REF_FRAME"))
    except ValueError as error:
        raise block.refusal("REF_FRAME", str(error)) from None

    states = parse_rows(block.states, _state, (float, 6), block.source)
    readings_us = parse_rows(block.states, _reading_us, np.int64, block.source)
    return EphemerisSegment(
        _subject(block, name),
        frame,
        np.array([line for line, _ in block.states]),
        to_utc_us(readings_us, system),
        states,
        block.time_us("REF_FRAME_EPOCH"),
        block.time_us("USEABLE_START_TIME"),
        block.time_us("USEABLE_STOP_TIME"),
    )


def _state(words: list[str]) -> list[float]:
    if len(words) not in (7, 10):
        raise ValueError(f"has {len(words)} fields, not a time and 6 or 9 numbers")
    return [float(word) for word in words[1:7]]


def _reading_us(words: list[str]) -> int:
    return to_us(parse_time(words[0]))


def _subject(block: _SegmentText, default_name: str) -> Subject:
    name, object_id = (
        "" if (text := clean(block.get(keyword))).upper() in _NO_NAME else text
        for keyword in ("OBJECT_NAME", "OBJECT_ID")
    )
    name = name or object_id or default_name
    given = clean(block.get(ID_COMMENT))
    number = legible_id(object_id) if object_id.isdecimal() else ""
    id_ = legible_id(given) if given.isdecimal() else given
    id_ = id_ or number or name
    return Subject(id_, name, "" if number or object_id == id_ else object_id)
