"""Reading numbers written with a decimal point or comma, and maybe with thousands marked."""

import math
import re
from collections.abc import Iterable
from typing import NamedTuple

from .text import quote

_PLAIN = re.compile(r"[+-]?(?:\d+(?P<mark>[.,])?\d*|(?P<lone>[.,])\d+)(?:[eE][+-]?\d+)?", re.ASCII)
_GROUPED = re.compile(
    r"[+-]?[1-9]\d{0,2}(?P<group>[.,' \u2019])\d{3}(?:(?P=group)\d{3})*"
    r"(?:(?!(?P=group))(?P<mark>[.,])\d*)?",
    re.ASCII,
)
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}", re.ASCII)
_OTHER_MARK = {".": ",", ",": "."}


class NumberStyle(NamedTuple):
    """What the mark in 1,234 or 1.234 is known to mean in one file."""

    decimal: str | None = "."
    thousands: str | None = None


def number_style(texts: Iterable[str], usual_decimal: str) -> NumberStyle:
    """The style that a file's other numbers prove, or else the one usual for its kind."""
    proven = set()
    for text in texts:
        if _EITHER_WAY.fullmatch(text):
            continue
        if plain := _PLAIN.fullmatch(text):
            proven.add(plain["mark"] or plain["lone"])
        elif grouped := _GROUPED.fullmatch(text):
            proven.add(grouped["mark"] or _OTHER_MARK.get(grouped["group"]))
    match list(proven - {None}):
        case []:
            return NumberStyle(usual_decimal)
        case [decimal]:
            return NumberStyle(decimal, _OTHER_MARK[decimal])
    return NumberStyle(None)


def parse_number(text: str, style: NumberStyle) -> float:
    """A finite number. Raises ValueError with the cause."""
    digits = text.replace("\u2212", "-")
    if either := _EITHER_WAY.fullmatch(digits):
        fraction, whole = digits.replace(",", "."), digits.replace(either[1], "")
        if either[1] not in style:
            raise ValueError(
                f"{quote(text)} is ambiguous: write {whole}, or {digits}0 if that is a decimal mark"
            )
        return float(fraction if either[1] == style.decimal else whole)
    if not _PLAIN.fullmatch(digits):
        if not (grouped := _GROUPED.fullmatch(digits)):
            raise ValueError(f"{quote(text)} is not a number")
        digits = digits.replace(grouped["group"], "")
    if not math.isfinite(number := float(digits.replace(",", "."))):
        raise ValueError(f"{quote(text)} is too large")
    return number
