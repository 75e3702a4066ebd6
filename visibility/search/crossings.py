"""Finding every time at which a condition fails, with no reliance on a fine grid.

On an interval of width w, a margin that bends by at most M stays within M w^2 / 8 of its chord,
and its slope stays within M w / 2 of the chord's. So its two end values can prove that it has no
root there, or exactly one. An interval for which they prove neither is halved.
"""

import math
from typing import NamedTuple

from ...data.kernels.compiling import allocation_free, inline
from ...data.kernels.records import Array, Record
from ..constraints.conditions import PackedCondition
from ..constraints.measures import Link, bend, value
from ..geometry.earth import Ellipsoid
from ..motion.grid import Cell
from .spans import Span, append

# Halving stops here, so only a window or gap shorter than this can go unseen.
RESOLUTION_S = 1 / 16
EDGE_TOLERANCE_S = 1e-6

MAX_PENDING = 32


class Pending(Record):
    """The right-hand end of an interval still to be settled, half as far off as the last."""

    tau: float
    margin: float


class Pair(NamedTuple):
    """The cells of a link's two ends and of the Sun."""

    own: Array[Cell]
    other: Array[Cell]
    sun: Array[Cell]
    earth: Ellipsoid
    cell_s: float


@inline
def _margin(condition: PackedCondition, link: Link, tau: float) -> float:
    axis = condition.axis[0], condition.axis[1], condition.axis[2]
    margin = condition.sign * (value(condition.measure, axis, link, tau) - condition.limit)
    # Docked satellites have no line of sight, and so meet no condition on its direction.
    return -1.0 if math.isnan(margin) else margin


@inline
def _root(
    condition: PackedCondition,
    link: Link,
    low: tuple[float, float],
    high: tuple[float, float],
    most_bend: float,
    tolerance: float,
) -> float:
    """The root between two (tau, margin) points: secant steps, kept inside a shrinking bracket."""
    (left, older_margin), (right, newer_margin) = low, high
    older, newer, left_fails = left, right, older_margin < 0
    smooth = most_bend < math.inf
    while right - left > tolerance:
        per_slope = (newer - older) / (newer_margin - older_margin)
        tau = newer - newer_margin * per_slope
        if smooth and left <= tau <= right:
            if most_bend * abs((tau - older) * (tau - newer) * per_slope) <= 2 * tolerance:
                return tau
        else:
            tau = (left + right) / 2
        margin = _margin(condition, link, tau)
        if (margin < 0) == left_fails:
            left = tau
        else:
            right = tau
        older, older_margin, newer, newer_margin = newer, newer_margin, tau, margin
    return (left + right) / 2


@allocation_free
def failing_spans(
    condition: PackedCondition,
    pair: Pair,
    spans: Array[Span],
    pending: Array[Pending],
    out: Array[Span],
) -> int:
    """Write to `out` the parts of `spans` in which the condition fails, and count them."""
    axis = condition.axis[0], condition.axis[1], condition.axis[2]
    half_s = pair.cell_s / 2
    tau_per_s = 1 / half_s
    count = 0
    for index in range(len(spans)):
        start_s, end_s = spans[index].start_s, spans[index].end_s
        failing_since_s, low_margin = start_s, math.nan
        for cell in range(int(start_s / pair.cell_s), math.ceil(end_s / pair.cell_s)):
            link = Link(pair.own[cell], pair.other[cell], pair.sun[cell], pair.earth)
            middle_s = cell * pair.cell_s + half_s
            low = max((start_s - middle_s) * tau_per_s, -1.0)
            if math.isnan(low_margin):
                low_margin = _margin(condition, link, low)
            high = min((end_s - middle_s) * tau_per_s, 1.0)
            high_margin = _margin(condition, link, high)
            depth = 0
            # Everything before `low` is settled.
            while True:
                width = high - low
                most_bend = bend(condition.measure, axis, link, low, high)
                sag = most_bend * width * width / 8
                crosses = (low_margin < 0) != (high_margin < 0)
                monotonic = abs(high_margin - low_margin) > 4 * sag
                one_sided = not crosses and min(abs(low_margin), abs(high_margin)) >= sag
                if not (monotonic or one_sided or width < RESOLUTION_S * tau_per_s):
                    pending[depth].tau, pending[depth].margin = high, high_margin
                    depth += 1
                    high = (low + high) / 2
                    high_margin = _margin(condition, link, high)
                    continue
                if crosses:
                    root = _root(
                        condition,
                        link,
                        (low, low_margin),
                        (high, high_margin),
                        most_bend if monotonic else math.inf,
                        EDGE_TOLERANCE_S * tau_per_s,
                    )
                    root_s = min(max(middle_s + root * half_s, start_s), end_s)
                    if low_margin < 0:
                        count = append(out, count, failing_since_s, root_s, 0, 0)
                    failing_since_s = root_s
                low, low_margin = high, high_margin
                if depth == 0:
                    break
                depth -= 1
                high, high_margin = pending[depth].tau, pending[depth].margin
        if low_margin < 0:
            count = append(out, count, failing_since_s, end_s, 0, 0)
    return count
