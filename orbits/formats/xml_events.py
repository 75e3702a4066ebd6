"""Walking the XML of a CCSDS message, with lines, and with nothing that could expand."""

from collections.abc import Iterator
from typing import NamedTuple
from xml.parsers import expat

from ...data.errors import InputError

MAX_XML_DEPTH = 32

_CHARACTERS_AT_ONCE = 2**16


class Event(NamedTuple):
    """An element's start, which has no `text`, or its end. Tags are bare and in capitals."""

    tag: str
    line: int
    text: str | None
    unit: str


def xml_events(text: str, source: str) -> Iterator[Event]:
    parser = expat.ParserCreate()
    parser.buffer_text = True
    document = text.lstrip()
    lines_above = text.count("\n", 0, len(text) - len(document))
    events: list[Event] = []
    opened: list[Event] = []
    content: list[str] = []

    def error(cause: str) -> InputError:
        return InputError(f"{source}, line {lines_above + parser.CurrentLineNumber}: {cause}")

    def refuse_doctype(*_: object) -> None:
        raise error("a CCSDS message has no DOCTYPE or entities; remove them")

    def start(tag: str, attributes: dict[str, str]) -> None:
        line = lines_above + parser.CurrentLineNumber
        bare = tag.rpartition(":")[2].upper()
        opened.append(Event(bare, line, None, attributes.get("units", "")))
        if len(opened) > MAX_XML_DEPTH:
            raise error(f"is nested over {MAX_XML_DEPTH} levels deep")
        events.append(opened[-1])
        content.clear()

    def end(_: str) -> None:
        events.append(opened.pop()._replace(text="".join(content).strip()))
        content.clear()

    parser.StartDoctypeDeclHandler = refuse_doctype
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = content.append
    try:
        for first in range(0, len(document), _CHARACTERS_AT_ONCE):
            stop = first + _CHARACTERS_AT_ONCE
            parser.Parse(document[first:stop], stop >= len(document))
            yield from events
            events.clear()
    except expat.ExpatError as fault:
        raise error(f"damaged XML: {expat.ErrorString(fault.code)}") from None
