"""Reading a file of element sets, in whichever format its content shows."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from ..data.errors import InputError
from ..data.messages import count, warn
from ..data.text import plain_spaces, quote, read_text
from .element_set import Damage, ElementSet, Record
from .tle import ELEMENT_LINE, read_tle


class ElementFile(NamedTuple):
    source: str
    format: str
    sets: list[ElementSet]
    damaged: list[Damage]

    def check(self, skip_damaged: bool) -> None:
        """Stop at a damaged record, unless the user chose to skip them and something is left."""
        if not self.damaged:
            return
        first = f"{self.source}, {self.damaged[0].place}: {self.damaged[0].cause}"
        records = count(len(self.damaged), "damaged record")
        if not self.sets:
            raise InputError(first)
        if not skip_damaged:
            raise InputError(f"{first}. To skip the {records}, set elements.skip_damaged=true")
        warn(f"Skipped {records}. The first: {first}")


def read_elements(path: Path) -> ElementFile:
    return parse_elements(read_text(path), str(path))


def parse_elements(text: str, source: str) -> ElementFile:
    """Raises InputError, showing what the text says, if it holds no record at all."""
    text = plain_spaces(text)
    format_, records = _records(text, source)
    content = ElementFile(source, format_, [], [])
    for record in records:
        if isinstance(record, Damage):
            content.damaged.append(record)
        else:
            content.sets.append(record)
    if not (content.sets or content.damaged):
        raise InputError(f"{source}: holds no element set (TLE or OMM). {what_it_says(text)}")
    return content


def what_it_says(text: str) -> str:
    """Providers answer a bad request in words, which users then save as if they were elements."""
    words = " ".join(re.sub(r"<[^<>]*>", " ", text[:20_000]).split())
    return f"It says {quote(words, 240)}" if words else "It is empty"


def _records(text: str, source: str) -> tuple[str, Iterable[Record]]:
    if ELEMENT_LINE.search(text):
        return "TLE", read_tle(text)
    return "", ()
