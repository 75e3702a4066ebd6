"""The times at which a condition's margin crosses zero, found side by side in lanes."""

import math

from ...data.kernels.compiling import allocation_free, inline
from ...data.kernels.records import Array, Record
from ..constraints.conditions import PackedCondition, margin_at, margin_of
from ..constraints.measures import Link, Pair, is_plain, link_in, plain_value
from ..geometry.curves import at
from ..geometry.lanes import Curves, Floats, Integers, curve_in, lanes_for, natural, put_curve
from .spans import Span, set_edge

EDGE_TOLERANCE_S = 1e-6


class Brackets(Record):
    """`count` lanes, each with a root between `left` and `right`, and the last two tries at it.

    A root is an `edge` of the failing spans, so one with an odd number ends a failure. The margin
    bends by at most `most_bend`, which is infinite unless the margin is known to be monotonic.
    """

    count: int
    edge: Integers
    cell: Integers
    own_km: Curves
    other_km: Curves
    earliest_s: Floats
    latest_s: Floats
    most_bend: Floats
    left: Floats
    right: Floats
    older: Floats
    older_margin: Floats
    newer: Floats
    newer_margin: Floats
    tau: Floats
    margin: Floats
    unsettled: Integers


@inline
def add_bracket(
    brackets: Brackets,
    edge: int,
    within: Span,
    cell: int,
    link: Link,
    ends: tuple[tuple[float, float], tuple[float, float]],
    most_bend: float,
) -> None:
    """Take on the root between two (tau, margin) points."""
    lane, (low, high) = natural(brackets.count), ends
    brackets.count += 1
    brackets.edge[lane], brackets.cell[lane], brackets.most_bend[lane] = edge, cell, most_bend
    put_curve(brackets.own_km, lane, link.own.position_km)
    put_curve(brackets.other_km, lane, link.other.position_km)
    brackets.earliest_s[lane], brackets.latest_s[lane] = within.start_s, within.end_s
    brackets.left[lane], brackets.right[lane] = low[0], high[0]
    brackets.older[lane], brackets.older_margin[lane] = low
    brackets.newer[lane], brackets.newer_margin[lane] = high


@allocation_free
def settle_brackets(
    brackets: Brackets, condition: PackedCondition, pair: Pair, out: Array[Span]
) -> None:
    """Find the roots, and write each to its edge of `out`."""
    half_s, lanes = pair.cell_s / 2, lanes_for(brackets.count)
    while True:
        unsettled = 0
        for lane in range(lanes):
            unsettled += _guess(brackets, lane, EDGE_TOLERANCE_S * (1 / half_s))
        if not unsettled:
            break
        if is_plain(condition.measure):
            for lane in range(lanes):
                own = at(curve_in(brackets.own_km, lane), brackets.tau[lane])
                other = at(curve_in(brackets.other_km, lane), brackets.tau[lane])
                measured = plain_value(condition.measure, own, other, pair.earth)
                brackets.margin[lane] = margin_of(condition, measured)
        else:
            for lane in range(brackets.count):
                if brackets.unsettled[lane]:
                    link = link_in(pair, brackets.cell[lane])
                    brackets.margin[lane] = margin_at(condition, link, brackets.tau[lane])
        for lane in range(lanes):
            if brackets.unsettled[lane]:
                _narrow(brackets, lane)
    for lane in range(brackets.count):
        root_s = brackets.cell[lane] * pair.cell_s + half_s + brackets.tau[lane] * half_s
        root_s = min(max(root_s, brackets.earliest_s[lane]), brackets.latest_s[lane])
        set_edge(out, brackets.edge[lane], root_s)
    brackets.count = 0


@inline
def _guess(brackets: Brackets, lane: int, tolerance: float) -> bool:
    """Set `tau` by a secant step, or else by halving. Say whether it may still be too far out."""
    left, right, most_bend = brackets.left[lane], brackets.right[lane], brackets.most_bend[lane]
    older, newer = brackets.older[lane], brackets.newer[lane]
    per_slope = (newer - older) / (brackets.newer_margin[lane] - brackets.older_margin[lane])
    tau = newer - brackets.newer_margin[lane] * per_slope
    wide = right - left > tolerance
    secant = wide & (most_bend < math.inf) & (left <= tau) & (tau <= right)
    close = most_bend * abs((tau - older) * (tau - newer) * per_slope) <= 2 * tolerance
    brackets.tau[lane] = tau if secant else (left + right) / 2
    unsettled = brackets.unsettled[lane] = wide & (not (secant & close))
    return unsettled


@inline
def _narrow(brackets: Brackets, lane: int) -> None:
    """Take in the `margin` at `tau`."""
    tau, margin = brackets.tau[lane], brackets.margin[lane]
    before = (margin < 0) == (brackets.edge[lane] % 2 == 1)
    brackets.left[lane] = tau if before else brackets.left[lane]
    brackets.right[lane] = brackets.right[lane] if before else tau
    brackets.older[lane], brackets.newer[lane] = brackets.newer[lane], tau
    brackets.older_margin[lane], brackets.newer_margin[lane] = brackets.newer_margin[lane], margin
