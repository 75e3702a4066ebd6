"""Figures as a reader wants them, rounded alike for the terminal and the page.

A missing value is a dash.
"""

import math
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

from ..data import Scenario
from ..data.messages import count

MISSING = "\N{EN DASH}"


def number(value: float | None, digits: int = 0, unit: str = "") -> str:
    if value is None or math.isnan(value):
        return MISSING
    return f"{value:z,.{digits}f} {unit}".rstrip()


def percent(share: float | None) -> str:
    """A share to 0.1%. What falls short by more than rounding error never reads as 100%."""
    if share is None or math.isnan(share):
        return MISSING
    return f"{share if share > 1 - 1e-6 else min(share, 0.999):z.1%}"


def score(utility: float | None) -> str:
    """A utility, its bound or their gap."""
    return number(utility, 4)


def duration(seconds: float | None) -> str:
    if seconds is None or math.isnan(seconds):
        return MISSING
    unit, unit_s = time_unit(seconds)
    return number(seconds / unit_s, 0 if unit == "s" else 1, unit)


def time_unit(seconds: float) -> tuple[str, float]:
    """The unit that suits a time of this length, and the seconds in it."""
    return ("s", 1) if seconds < 600 else ("min", 60) if seconds < 3 * 3600 else ("h", 3600)


@dataclass(frozen=True)
class VolumeUnit:
    """The unit in which volumes are shown."""

    name: str = "Gbit"
    gbit: float = 1.0

    @classmethod
    def of(cls, results: dict[str, Any]) -> "VolumeUnit":
        """That of the user's task file, if the run had one."""
        return cls(**results.get("volume_unit") or {})

    def amount(self, gbit: float) -> str:
        """With three significant digits or more, and no unit."""
        value = gbit / self.gbit
        if not 0 < value < 100:
            return number(value)
        return number(value, 2 - math.floor(math.log10(value))).rstrip("0").rstrip(".")

    def text(self, gbit: float) -> str:
        return MISSING if math.isnan(gbit) else f"{self.amount(gbit)} {self.name}"


def bound_scope(scenario: Scenario) -> str:
    """The plans that cannot pass the bound."""
    if scenario.schedule.windows == "candidates":
        return "plans on candidate windows only"
    return "every legal plan"


def is_trade_off(results: dict[str, Any]) -> bool:
    """Whether the balanced plan is worth offering: it sends something, in fewer slices."""
    balanced = results.get("balanced")
    return balanced is not None and 0 < balanced["slices"] < results["slices"]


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
