"""The length of a line of sight, and how it changes."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from ...data.kernels.compiling import inline
from .curves import at, bend_at, slope_at
from .lanes import LANES, Curves, Floats, curve_in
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
def sample_ranges(sights: Curves, taus: Floats, out: Ranges) -> None:
    """In two passes, as the processor overlaps the lanes' work only where each one's is short."""
    for lane in range(LANES):
        sight, tau = curve_in(sights, lane), taus[lane]
        offset, drift, pull = at(sight, tau), slope_at(sight, tau), bend_at(sight, tau)
        products = dot(offset, offset), dot(offset, drift), dot(offset, pull), dot(drift, drift)
        out[1, lane], out[2, lane], out[3, lane], out[4, lane] = products
    for lane in range(LANES):
        _, range_squared, along, pulled, speed_squared = range_in(out, lane)
        range_km = math.sqrt(range_squared)
        per_km = 1 / range_km if range_km > 0 else 0.0
        slope = along * per_km
        bend = (speed_squared + pulled - slope * slope) * per_km
        # A closest approach is no sharper than range / speed, and one behind matters less.
        reach = range_km * (0.75 * math.sqrt(speed_squared) + 0.3 * slope) / speed_squared
        reach = reach if speed_squared > 0 else 2.0
        put_range(out, lane, Range(taus[lane], range_km, slope, bend, reach))


@inline
def range_area(a: Range, b: Range) -> float:
    """Two-point Hermite quadrature, exact for quintics."""
    width = b.tau - a.tau
    correction = (a.slope - b.slope) * (1 / 10) + width * (a.bend + b.bend) * (1 / 120)
    return width * ((a.km + b.km) / 2 + width * correction)


@inline
def range_in(ranges: Ranges, lane: int) -> Range:
    return Range(
        ranges[0, lane], ranges[1, lane], ranges[2, lane], ranges[3, lane], ranges[4, lane]
    )


@inline
def put_range(ranges: Ranges, lane: int, new: Range) -> None:
    ranges[0, lane], ranges[1, lane], ranges[2, lane], ranges[3, lane], ranges[4, lane] = new
