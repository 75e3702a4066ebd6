"""One satellite's SGP4 mean elements, whatever they were read from."""

import math
from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

import pandas as pd

from .ephemerides.ephemeris import Ephemeris, ephemerides_in

EARTH_MU_KM3_S2 = 398_600.4418

_RANGES = {
    "mean_motion_rev_day": (0.001, 20),
    "eccentricity": (0, 0.9999999),
    "inclination_deg": (0, 180),
    "raan_deg": (-360, 360),
    "arg_perigee_deg": (-360, 360),
    "mean_anomaly_deg": (-360, 360),
    "bstar": (-1e9, 1e9),
    "mean_motion_dot": (-1e9, 1e9),
    "mean_motion_ddot": (-1e9, 1e9),
}


class ElementSet(NamedTuple):
    """The fields are columns of the satellites table. The derivatives are as a TLE gives them.

    A satellite with an `ephemeris` follows that, and its elements only describe it.
    """

    id: str
    name: str
    epoch: datetime
    mean_motion_rev_day: float
    eccentricity: float
    inclination_deg: float
    raan_deg: float
    arg_perigee_deg: float
    mean_anomaly_deg: float
    bstar: float = 0.0
    mean_motion_dot: float = 0.0
    mean_motion_ddot: float = 0.0
    designator: str = ""
    plane: int | None = None
    slot: int | None = None
    ephemeris: Ephemeris | None = None

    def checked(self) -> "ElementSet":
        """The set itself, or a ValueError if no orbit has such elements."""
        for field, (low, high) in _RANGES.items():
            if not low <= (value := getattr(self, field)) <= high:
                raise ValueError(f"{field} is {value:.10g}, outside {low:g} to {high:.7g}")
        return self


class Damage(NamedTuple):
    """A record that cannot be used, with its id and name where they are legible."""

    place: str
    cause: str
    id: str = ""
    name: str = ""


class Remark(NamedTuple):
    """Something that does not stop a file from being read, but that its user should know."""

    place: str
    text: str


Record = ElementSet | Damage


def mean_motion_rev_day(semi_major_axis_km: float) -> float:
    return math.sqrt(EARTH_MU_KM3_S2 / semi_major_axis_km**3) * 86_400 / (2 * math.pi)


def semi_major_axis_km(mean_motion_rev_day: float) -> float:
    return (EARTH_MU_KM3_S2 / (mean_motion_rev_day * 2 * math.pi / 86_400) ** 2) ** (1 / 3)


def to_table(sets: Sequence[ElementSet]) -> pd.DataFrame:
    """It has the column `ephemeris` only if some satellite has one."""
    table = pd.DataFrame.from_records(sets, columns=ElementSet._fields, exclude=["ephemeris"])
    if any(elements.ephemeris for elements in sets):
        table["ephemeris"] = pd.Series([e.ephemeris and e.ephemeris.as_cell() for e in sets])
    table["epoch"] = table["epoch"].astype("datetime64[us, UTC]")
    table["plane"], table["slot"] = table["plane"].astype("Int64"), table["slot"].astype("Int64")
    return table


def from_table(satellites: pd.DataFrame) -> list[ElementSet]:
    """The element sets of a satellites table. The rows of damaged records have none."""
    rows = satellites.loc[satellites["epoch"].notna()]
    columns = [rows[field].to_numpy().tolist() for field in ElementSet._fields[:-3]]
    ephemerides = ephemerides_in(rows)
    return [
        ElementSet(*values, ephemeris=ephemerides.get(row))
        for row, values in enumerate(zip(*columns, strict=True))
    ]
