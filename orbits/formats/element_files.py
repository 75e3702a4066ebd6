"""Reading a file of element sets or an ephemeris, in whichever format its content shows."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from ...data.errors import InputError
from ...data.messages import count, warn
from ...data.reading.sheets import csv_sheet
from ...data.reading.text import clean, plain_spaces, quote, read_text
from ..element_set import Damage, ElementSet, Record, Remark
from .modified_itc import ITC_STATE_LINE, read_modified_itc
from .oem import read_oem
from .omm import CSV_LAYOUT, read_omm_csv
from .omm_syntax import read_omm_json, read_omm_kvn, read_omm_xml
from .stk_ephemeris import read_stk_ephemeris
from .tle import ELEMENT_LINE
from .tle_embedded import LINE_IN_CELL, LINE_IN_TEXT, tles_in_csv, tles_in_json
from .tle_text import read_tles, tles_in_text

MAX_DAMAGED = 10_000

# How much of a file's top shows its format.
_HEAD = 50_000
# Formats that are not read, each with a sign of it near the top of a file.
_OTHER_FORMATS = {
    "an SP3 precise orbit": r"\A\s*#[a-d ][PV ]\d{4} .*\n## ",
    "an ILRS prediction (CPF)": r"\A\s*H1 +CPF ",
    "a RINEX file": r"RINEX VERSION / TYPE",
    "a YUMA almanac": r"^\*+ Week +\d+ almanac",
    "a table from JPL Horizons": r"^\$\$SOE",
    "a CCSDS OPM, which has only one state": r"CCSDS_OPM_VERS",
    "a CCSDS OCM": r"CCSDS_OCM_VERS",
    "a CCSDS conjunction, tracking or attitude message": r"CCSDS_(CDM|TDM|AEM|APM)_VERS",
}
_READ_MESSAGES = re.compile("CCSDS_O[EM]M_VERS")
_KVN_ELEMENTS = re.compile(r"^[ \t]*MEAN_MOTION[ \t]*=", re.IGNORECASE | re.MULTILINE)
_LINE_OF_ITS_OWN = re.compile(rf"^{LINE_IN_TEXT.pattern}", re.MULTILINE)
_OMM_SIGNS = ("mean.?motion", "ra.?of.?asc.?node", "bstar")


class ElementFile(NamedTuple):
    source: str
    format: str
    sets: list[ElementSet]
    damaged: list[Damage]
    remarks: Sequence[Remark] = ()

    @property
    def first_damage(self) -> str:
        return f"{self.source}, {self.damaged[0].place}: {self.damaged[0].cause}"

    def check(self, skip_damaged: bool, how: str = "set elements.skip_damaged=true") -> None:
        """Stop at a damaged record, unless the user chose to skip them and something is left."""
        first_places = {remark.text: remark.place for remark in reversed(self.remarks)}
        for text, times in Counter(remark.text for remark in self.remarks).items():
            place = first_places[text]
            more = f" (and in {count(times - 1, 'more place')})" if times > 1 else ""
            warn(f"{self.source}, {place}: {text}{more}")
        if not self.damaged:
            return
        first, records = self.first_damage, count(len(self.damaged), "damaged record")
        if not self.sets:
            raise InputError(first)
        if not skip_damaged:
            raise InputError(f"{first}. To skip the {records}, {how}")
        warn(f"Skipped {records}. The first: {first}")


def read_elements(path: Path, ignore_checksums: bool = False) -> ElementFile:
    return parse_elements(read_text(path), str(path), ignore_checksums)


def parse_elements(text: str, source: str, ignore_checksums: bool = False) -> ElementFile:
    """Raises InputError, showing what the text says, if it holds no record at all."""
    text = plain_spaces(text)
    format_, records = _records(text, source, ignore_checksums)
    remarks: list[Remark] = []
    content = ElementFile(source, format_, [], [], remarks)
    for record in records:
        if isinstance(record, Remark):
            remarks.append(record)
        elif isinstance(record, Damage):
            content.damaged.append(record)
            if len(content.damaged) > MAX_DAMAGED:
                raise InputError(f"{content.first_damage}. Over {MAX_DAMAGED:,} are damaged")
        else:
            content.sets.append(record)
    if not (content.sets or content.damaged):
        raise InputError(
            f"{source}: holds no element set (TLE or OMM) or ephemeris. {what_it_says(text)}"
        )
    return content


def what_it_says(text: str) -> str:
    """Providers answer a bad request in words, which users then save as if they were elements."""
    words = " ".join(re.sub(r"<[^<>]*>", " ", text[:20_000]).split())
    return f"It says {quote(words, 240)}" if words else "It is empty"


def _records(
    text: str, source: str, ignore_checksums: bool
) -> tuple[str, Iterable[Record | Remark]]:
    head, name = text[:_HEAD], clean(Path(source.removesuffix(".gz")).stem)
    is_xml = re.match(r"\s*<", text)
    _refuse_other_formats(head, source)
    if is_xml and re.search(r"<(\w+:)?oem\b", head, re.I):
        return "OEM XML", read_oem(text, source, name, is_xml=True)
    if re.search(r"^[ \t]*CCSDS_OEM_VERS[ \t]*=", head, re.I | re.M):
        _refuse_mixture(head, source, "an OEM", _LINE_OF_ITS_OWN, _KVN_ELEMENTS)
        return "OEM KVN", read_oem(text, source, name, is_xml=False)
    if re.search(r"^[ \t]*BEGIN[ \t]+Ephemeris\b", head, re.I | re.M):
        _refuse_mixture(head, source, "an STK ephemeris", _LINE_OF_ITS_OWN, _KVN_ELEMENTS)
        return "STK ephemeris", read_stk_ephemeris(text, source, name)
    if re.search(r"^[ \t]*ephemeris_start:", head, re.I | re.M) or ITC_STATE_LINE.search(head):
        _refuse_mixture(head, source, "a Modified ITC ephemeris", _LINE_OF_ITS_OWN)
        return "Modified ITC", read_modified_itc(text, source, name)
    if is_xml and re.search(r"<(\w+:)?(ndm|omm|segment)\b|<!ENTITY", head, re.I):
        return "OMM XML", read_omm_xml(text, source)
    if re.search(r"^[ \t]*(CCSDS_OMM_VERS|MEAN_MOTION)[ \t]*=", head, re.I | re.M):
        return "OMM KVN", read_omm_kvn(text)
    # Space-Track's OMMs hold TLE lines too, with fewer digits.
    only_lines = LINE_IN_TEXT.search(head) and not all(re.search(k, head, re.I) for k in _OMM_SIGNS)
    if re.match(r'\s*(\[\s*)?\{\s*"|\s*\[\s*[\["]', text):
        if only_lines:
            return "TLE in JSON", read_tles(tles_in_json(text, source), ignore_checksums)
        return "OMM JSON", read_omm_json(text, source)
    if only_lines and (cell := LINE_IN_CELL.search(head)):
        return "TLE in CSV", read_tles(tles_in_csv(text, cell[1], source), ignore_checksums)
    if (
        re.search("mean.?motion|norad.?cat", head, re.I)
        and not only_lines
        and (sheet := csv_sheet(text, CSV_LAYOUT, source))
    ):
        return "OMM CSV", read_omm_csv(sheet)
    # Any table of decimals has lines that could be damaged TLE lines, so one must start like one.
    is_tle = any(line[1] for line in ELEMENT_LINE.finditer(head)) or LINE_IN_TEXT.search(head)
    return "TLE", read_tles(tles_in_text(text) if is_tle else (), ignore_checksums)


def _refuse_other_formats(head: str, source: str) -> None:
    for kind, sign in _OTHER_FORMATS.items():
        if re.search(sign, head, re.MULTILINE) and not _READ_MESSAGES.search(head):
            raise InputError(
                f"{source}: is {kind}, which is not read. Convert it to a CCSDS OEM, or give"
                " element sets (TLE or OMM)"
            )


def _refuse_mixture(head: str, source: str, kind: str, *signs: re.Pattern[str]) -> None:
    """An ephemeris reader would take element sets above its data for part of the header."""
    for sign in signs:
        if found := sign.search(head):
            line = head.count("\n", 0, found.start()) + 1
            raise InputError(
                f"{source}, line {line}: has element sets beside {kind}; give each its own file"
            )
