"""The length of a line of sight, and how it changes."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from ...data.kernels.compiling import inline
from .curves import Curve, at, bend_at, slope_at
from .lanes import LANES
from .vectors import dot


class Range(NamedTuple):
    """The range and its derivatives in tau, and how far in tau one may step from here."""

    tau: float
    km: float
    slope: float
    bend: float
    reach: float


Ranges = Annotated[np.ndarray, (float, (len(Range._fields), LANES))]


@inline
def range_at(sight: Curve, tau: float) -> Range:
    offset, drift, pull = at(sight, tau), slope_at(sight, tau), bend_at(sight, tau)
    range_km, speed_squared = math.sqrt(dot(offset, offset)), dot(drift, drift)
    per_km = 1 / range_km if range_km > 0 else 0.0
    slope = dot(offset, drift) * per_km
    bend = (speed_squared + dot(offset, pull) - slope * slope) * per_km
    # A closest approach is no sharper than range / speed, and one that lies behind matters less.
    reach = range_km * (0.75 * math.sqrt(speed_squared) + 0.3 * slope) / speed_squared
    return Range(tau, range_km, slope, bend, reach if speed_squared > 0 else 2.0)


@inline
def range_area(a: Range, b: Range) -> float:
    """Two-point Hermite quadrature, exact for quintics."""
    width = b.tau - a.tau
    correction = (a.slope - b.slope) / 10 + width * (a.bend + b.bend) / 120
    return width * ((a.km + b.km) / 2 + width * correction)


@inline
def range_in(ranges: Ranges, lane: int) -> Range:
    return Range(
        ranges[0, lane], ranges[1, lane], ranges[2, lane], ranges[3, lane], ranges[4, lane]
    )


@inline
def put_range(ranges: Ranges, lane: int, new: Range) -> None:
    ranges[0, lane], ranges[1, lane], ranges[2, lane], ranges[3, lane], ranges[4, lane] = new
