"""Reading a file of element sets, in whichever format its content shows."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from ..data.errors import InputError
from ..data.messages import count, warn
from ..data.sheets import csv_sheet
from ..data.text import plain_spaces, quote, read_text
from .element_set import Damage, ElementSet, Record
from .omm import CSV_LAYOUT, read_omm_csv
from .omm_syntax import read_omm_json, read_omm_kvn, read_omm_xml
from .tle import ELEMENT_LINE, read_tle

_HEAD = 50_000


class ElementFile(NamedTuple):
    source: str
    format: str
    sets: list[ElementSet]
    damaged: list[Damage]

    def check(self, skip_damaged: bool, how: str = "set elements.skip_damaged=true") -> None:
        """Stop at a damaged record, unless the user chose to skip them and something is left."""
        if not self.damaged:
            return
        first = f"{self.source}, {self.damaged[0].place}: {self.damaged[0].cause}"
        records = count(len(self.damaged), "damaged record")
        if not self.sets:
            raise InputError(first)
        if not skip_damaged:
            raise InputError(f"{first}. To skip the {records}, {how}")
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
    # Space-Track's OMMs hold TLE lines too, so a TLE is what remains.
    if re.match(r"\s*<", text):
        is_omm = re.search(r"<(\w+:)?(omm|segment)\b", text, re.IGNORECASE)
        return "OMM XML", read_omm_xml(text, source) if is_omm else ()
    if re.match(r"\s*(\{|\[\s*[\[{])", text):
        return "OMM JSON", read_omm_json(text, source)
    if re.search(r"^[ \t]*(CCSDS_OMM_VERS|MEAN_MOTION)[ \t]*=", text[:_HEAD], re.I | re.M):
        return "OMM KVN", read_omm_kvn(text)
    if re.search("mean.?motion|norad.?cat", text[:_HEAD], re.IGNORECASE) and (
        sheet := csv_sheet(text, CSV_LAYOUT, source)
    ):
        return "OMM CSV", read_omm_csv(sheet)
    return "TLE", read_tle(text) if ELEMENT_LINE.search(text) else ()
