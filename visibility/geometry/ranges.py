"""The length of a line of sight, and how it changes."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from ...data.kernels.compiling import inline
from .curves import at, second_derivative_at, slope_at
from .lanes import LANES, Curves, Floats, curve_in
from .vectors import dot


class Range(NamedTuple):
    """The range at `tau`, its derivatives in tau, and the longest safe step in tau from there."""

    tau: float
    km: float
    slope: float
    second_derivative: float
    max_step: float


Ranges = Annotated[np.ndarray, (float, (len(Range._fields), LANES))]


@inline
def sample_ranges(sights: Curves, taus: Floats, out: Ranges) -> None:
    """Write each lane's `Range` at its tau to `out`.

    It takes two short loops, as the processor overlaps the iterations of a long one poorly.
    """
    for lane in range(LANES):
        sight, tau = curve_in(sights, lane), taus[lane]
        offset, velocity, acceleration = (
            at(sight, tau),
            slope_at(sight, tau),
            second_derivative_at(sight, tau),
        )
        products = (
            dot(offset, offset),
            dot(offset, velocity),
            dot(offset, acceleration),
            dot(velocity, velocity),
        )
        out[1, lane], out[2, lane], out[3, lane], out[4, lane] = products
    for lane in range(LANES):
        _, range_squared, along, offset_dot_acceleration, speed_squared = range_in(out, lane)
        range_km = math.sqrt(range_squared)
        per_km = 1 / range_km if range_km > 0 else 0.0
        slope = along * per_km
        second_derivative = (speed_squared + offset_dot_acceleration - slope * slope) * per_km
        # The range takes at least range / speed to change shape. While it grows, the closest
        # approach is past, so the step may be longer.
        max_step = range_km * (0.75 * math.sqrt(speed_squared) + 0.3 * slope) / speed_squared
        max_step = max_step if speed_squared > 0 else 2.0
        put_range(out, lane, Range(taus[lane], range_km, slope, second_derivative, max_step))


@inline
def range_area(a: Range, b: Range) -> float:
    """The integral of the range over a step, by Hermite quadrature, which is exact for quintics."""
    width = b.tau - a.tau
    correction = (a.slope - b.slope) * (1 / 10) + width * (
        a.second_derivative + b.second_derivative
    ) * (1 / 120)
    return width * ((a.km + b.km) / 2 + width * correction)


@inline
def range_in(ranges: Ranges, lane: int) -> Range:
    return Range(
        ranges[0, lane], ranges[1, lane], ranges[2, lane], ranges[3, lane], ranges[4, lane]
    )


@inline
def put_range(ranges: Ranges, lane: int, new: Range) -> None:
    ranges[0, lane], ranges[1, lane], ranges[2, lane], ranges[3, lane], ranges[4, lane] = new
