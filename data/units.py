"""The unit in which a user reads volumes. Tables always hold Gbit."""

import math
from dataclasses import dataclass
from typing import Any, Self

import pandas as pd

from .reading.quantities import gbit_per_unit

MISSING = "\N{EN DASH}"


@dataclass(frozen=True)
class VolumeUnit:
    name: str = "Gbit"
    gbit: float = 1.0

    @classmethod
    def of(cls, results: dict[str, Any]) -> Self:
        """The unit that a run recorded."""
        return cls(**results.get("volume_unit") or {})

    @classmethod
    def of_tasks(cls, tasks: pd.DataFrame) -> Self:
        """The unit that most of the tasks were given in."""
        given = tasks["volume_unit"].mode() if "volume_unit" in tasks else ()
        name = str(next(iter(given), "Gbit"))
        try:
            return cls(name, gbit_per_unit(name))
        except ValueError:  # a caller's own column of that name
            return cls()

    def amount(self, gbit: float) -> str:
        """With three significant digits or more, and no unit."""
        value = gbit / self.gbit
        if not 0 < value < 100:
            return MISSING if math.isnan(value) else f"{value:z,.0f}"
        return f"{value:.{2 - math.floor(math.log10(value))}f}".rstrip("0").rstrip(".")

    def text(self, gbit: float) -> str:
        return MISSING if math.isnan(gbit) else f"{self.amount(gbit)} {self.name}"
