"""A window's range statistics.

The window is walked in steps that are short beside the time the geometry takes to change. The
mean of |range rate| is the distance travelled in range, which needs only the turning points.
"""

import math
from typing import NamedTuple

from ...data.kernels.compiling import allocation_free, inline
from ...data.kernels.records import Array
from ..geometry.curves import Curve, at, bend_at, between, slope_at
from ..geometry.vectors import dot
from ..motion.grid import Cell

_SHORTEST_STEP = 1e-4
_TURN_TOLERANCE = 1e-5
_PEAK_TOLERANCE = 5e-4


class Ranging(NamedTuple):
    mean_km: float
    min_km: float
    max_km: float
    mean_rate_km_s: float
    peak_rate_km_s: float


class _Sample(NamedTuple):
    """The range and its derivatives in tau, and how far in tau one may step from here."""

    tau: float
    km: float
    slope: float
    bend: float
    reach: float


@inline
def _sample(sight: Curve, tau: float) -> _Sample:
    offset, drift, pull = at(sight, tau), slope_at(sight, tau), bend_at(sight, tau)
    range_km, speed_squared = math.sqrt(dot(offset, offset)), dot(drift, drift)
    if range_km == 0:
        return _Sample(tau, 0.0, 0.0, 0.0, 2.0 if speed_squared == 0 else _SHORTEST_STEP)
    per_km = 1 / range_km
    slope = dot(offset, drift) * per_km
    bend = (speed_squared + dot(offset, pull) - slope * slope) * per_km
    # A closest approach is no sharper than range / speed, and one that lies behind matters less.
    reach = range_km * (0.75 * math.sqrt(speed_squared) + 0.3 * slope) / speed_squared
    return _Sample(tau, range_km, slope, bend, reach if speed_squared > 0 else 2.0)


@inline
def _area(a: _Sample, b: _Sample) -> float:
    """Two-point Hermite quadrature, exact for quintics."""
    width = b.tau - a.tau
    correction = (a.slope - b.slope) / 10 + width * (a.bend + b.bend) / 120
    return width * ((a.km + b.km) / 2 + width * correction)


@inline
def _steepest(sight: Curve, a: _Sample, b: _Sample) -> _Sample:
    """The sample at which the slope turns, between two whose bends differ in sign."""
    while True:
        here = _sample(sight, a.tau + (b.tau - a.tau) * a.bend / (a.bend - b.bend))
        if (here.bend < 0) == (a.bend < 0):
            a = here
        else:
            b = here
        # About twice what the slope has left to gain.
        gain = here.bend**2 * (b.tau - a.tau) / abs(a.bend - b.bend)
        if not gain > _PEAK_TOLERANCE * abs(here.slope) + 1e-9:
            return here


@inline
def _turning_km(sight: Curve, a: _Sample, b: _Sample) -> float:
    """The range at which it turns, between two samples whose slopes differ in sign."""
    left, right, closing = a.tau, b.tau, a.slope < 0
    tau = left + (right - left) * a.slope / (a.slope - b.slope)
    while True:
        here = _sample(sight, tau)
        if (here.slope < 0) == closing:
            left = tau
        else:
            right = tau
        step = -here.slope / here.bend
        if abs(step) < 0.003 * min(here.reach, 1.0):  # near enough for a parabola's vertex
            return here.km + here.slope * step / 2
        if right - left < _TURN_TOLERANCE:
            return here.km
        tau = tau + step if left < tau + step < right else (left + right) / 2


@allocation_free
def window_ranging(
    own: Array[Cell], other: Array[Cell], cell_s: float, start_s: float, end_s: float
) -> Ranging:
    half_s = cell_s / 2
    area = travelled_km = 0.0
    first_cell = int(start_s / cell_s)
    sight = between(own[first_cell].position_km, other[first_cell].position_km)
    a = _sample(sight, (start_s - first_cell * cell_s) / half_s - 1)
    least_km, most_km, peak_slope = a.km, a.km, abs(a.slope)
    for cell in range(first_cell, math.ceil(end_s / cell_s)):
        sight = between(own[cell].position_km, other[cell].position_km)
        last = min((end_s - cell * cell_s) / half_s - 1, 1.0)
        while a.tau < last:
            b = _sample(sight, min(a.tau + max(a.reach, _SHORTEST_STEP), last))
            area += _area(a, b)
            # Split where the slope turns. On either side it then has one root at most.
            split = _steepest(sight, a, b) if a.bend * b.bend < 0 else b
            while a.tau < b.tau:
                turn_km = split.km
                if a.slope * split.slope < 0:
                    turn_km = _turning_km(sight, a, split)
                travelled_km += abs(turn_km - a.km) + abs(split.km - turn_km)
                least_km = min(least_km, turn_km, split.km)
                most_km = max(most_km, turn_km, split.km)
                peak_slope = max(peak_slope, abs(split.slope))
                a, split = split, b
            a = b
        a = _Sample(-1.0, a.km, a.slope, a.bend, a.reach)
    duration_s = end_s - start_s
    return Ranging(
        area * half_s / duration_s,
        max(least_km, 0.0),
        most_km,
        travelled_km / duration_s,
        peak_slope / half_s,
    )
