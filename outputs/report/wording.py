"""Numbers and times as a reader wants them. A missing value is a dash."""

import math
from datetime import datetime, timedelta

from ...data import Scenario
from ...data.messages import count

_MISSING = "\N{EN DASH}"


def number(value: float | None, digits: int = 0, unit: str = "") -> str:
    if value is None or math.isnan(value):
        return _MISSING
    return f"{value:z,.{digits}f} {unit}".rstrip()


def percent(share: float | None) -> str:
    """A share to 0.1%. What falls short by more than rounding error never reads as 100%."""
    if share is None or math.isnan(share):
        return _MISSING
    return f"{share if share > 1 - 1e-6 else min(share, 0.999):z.1%}"


def volume(gbit: float) -> str:
    for unit, size_gbit in (("Pbit", 1e6), ("Tbit", 1e3), ("Gbit", 1)):
        if gbit >= size_gbit:
            return number(gbit / size_gbit, 2 if gbit < 100 * size_gbit else 1, unit)
    return f"{gbit:.3g} Gbit"


def minute(time: datetime) -> str:
    return f"{time:%Y-%m-%d %H:%M}"


def horizon(scenario: Scenario) -> str:
    length = f"{scenario.hours:,.4g} h"
    if scenario.start is None:
        return length
    end = scenario.start + timedelta(hours=scenario.hours)
    return f"{minute(scenario.start)} to {minute(end)} UTC ({length})"


def first_of(shown: int, total: int, noun: str, file: str) -> str:
    """Say that a table is cut short, and where the rest is; nothing if it is whole."""
    return f" The first {shown:,} of {count(total, noun)}; {file} has all." if shown < total else ""
