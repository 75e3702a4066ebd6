"""Splitting OMM files in KVN, JSON and XML into messages, each with its line."""

import json
import re
from collections.abc import Iterator
from itertools import islice
from typing import Any

from ...data.errors import InputError
from ...data.reading.text import plain_spaces, quote
from ..element_set import Record, Remark
from .omm import KEYWORDS, damage, omm_record, unread_keywords
from .tle import ELEMENT_LINE
from .xml_events import xml_events

_KVN_LINE = re.compile(r"(\w+)\s*=(.*)")
_KVN_COMMENT = re.compile(r"#|COMMENT\b", re.IGNORECASE)
_JSON_GAP = re.compile(r"\s*")
_EVENTS_TO_EXPLAIN = 2000


class _Message:
    """The keywords of one message, as they are met."""

    def __init__(self, place: str) -> None:
        self.place = place
        self.fields: dict[str, str] = {}
        self.fault: tuple[str, str] | None = None

    def add(self, keyword: str, value: str) -> None:
        keyword, value = re.sub("[ -]", "_", keyword.strip().upper()), plain_spaces(value).strip()
        if keyword in KEYWORDS and self.fields.setdefault(keyword, value) != value:
            self.fault = self.place, f"{keyword} is given twice"

    def record(self) -> Record:
        if self.fault:
            return damage(self.fields, *self.fault)
        return omm_record(self.fields, self.place)


def read_omm_kvn(text: str) -> Iterator[Record | Remark]:
    message = None
    for number, raw in enumerate(text.split("\n"), start=1):
        line = raw.strip()
        if not line or _KVN_COMMENT.match(line):
            continue
        if not (pair := _KVN_LINE.fullmatch(line)):
            if message and not message.fault:
                message.fault = f"line {number}", f"{quote(line)} is not KEYWORD = value"
            elif not message and ELEMENT_LINE.match(line):
                yield Remark(f"line {number}", "a TLE line among OMMs is not read")
            continue
        keyword = pair[1].upper()
        if message is None or keyword == "CCSDS_OMM_VERS" or keyword in message.fields:
            if message and message.fields:
                yield message.record()
            message = _Message(f"message from line {number}")
        message.add(keyword, pair[2])
    if message:
        yield message.record()


def read_omm_json(text: str, source: str) -> Iterator[Record | Remark]:
    """An array of messages, one message, or several of either in a row."""
    seen: set[str] = set()
    for number, (place, item) in enumerate(json_items(text, source)):
        message = _Message(place)
        for keyword, value in item if isinstance(item, tuple) else ():
            if not isinstance(value, list | tuple | None):
                message.add(keyword, str(value))
        if number == 0 and not message.fields:
            return  # some other JSON, such as a provider's error
        if isinstance(item, tuple) and (new := [key for key, _ in item if key not in seen]):
            seen.update(new)
            yield from unread_keywords(new, place)
        yield message.record()


def json_items(text: str, source: str) -> Iterator[tuple[str, Any]]:
    """Each item's place, and the item. Objects come as tuples of pairs, and numbers as text."""
    line, counted = 1, 0
    try:
        for number, (position, item) in enumerate(_json_items(text), start=1):
            line, counted = line + text.count("\n", counted, position), position
            yield f"line {line}, record {number}", item
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"{source}, {place}: damaged JSON: {error.msg}") from None
    except RecursionError:
        raise InputError(f"{source}: is nested too deeply to be OMM JSON") from None


def _json_items(text: str) -> Iterator[tuple[int, Any]]:
    decoder = json.JSONDecoder(object_pairs_hook=tuple, parse_float=str, parse_int=str)

    def skip(position: int) -> int:
        gap = _JSON_GAP.match(text, position)
        return gap.end() if gap else position

    position, in_array = skip(0), False
    while position < len(text) or in_array:
        if not in_array and text.startswith("[", position):
            position, in_array = skip(position + 1), True
        if in_array and text.startswith("]", position):
            position, in_array = skip(position + 1), False
            continue
        item, end = decoder.raw_decode(text, position)
        yield position, item
        position = skip(end)
        if in_array and text.startswith(",", position):
            position = skip(position + 1)


def read_omm_xml(text: str, source: str) -> list[Record]:
    messages: list[_Message] = []
    events = xml_events(text, source)
    # A large file takes many seconds to parse. If it lacks either tag it will be refused, and its
    # top is enough to say why.
    if not all(re.search(f"[<:]{tag}", text, re.I) for tag in ("segment", "MEAN[_-]MOTION")):
        events = islice(events, _EVENTS_TO_EXPLAIN)
    for tag, line, value, unit in events:
        if value is None and tag == "SEGMENT":
            messages.append(_Message(f"message from line {line}"))
        elif value is not None and messages:
            messages[-1].add(tag, f"{value} [{unit}]" if unit else value)
    return [message.record() for message in messages]
