"""The times at which a condition's slack crosses zero, found side by side in lanes."""

import math

from ...data.kernels.compiling import allocation_free, inline
from ...data.kernels.records import Array, Record
from ..constraints.conditions import PackedCondition, slack_at, slack_of
from ..constraints.measures import (
    CellGeometry,
    Pair,
    geometry_in,
    needs_only_positions,
    value_from_positions,
)
from ..geometry.curves import at
from ..geometry.lanes import Curves, Floats, Integers, curve_in, lanes_for, nonnegative, put_curve
from .spans import Span, set_edge

EDGE_TOLERANCE_S = 1e-6


class Brackets(Record):
    """`count` lanes, each with a root between `left` and `right`.

    `older` and `newer` are the secant method's last two points, and `tau` is its next. A root
    becomes edge number `edge` of the failing spans: an even edge starts a failure, an odd ends it.
    `max_second_derivative` is infinite unless the slack is known to be monotonic, which forces
    bisection.
    """

    count: int
    edge: Integers
    cell: Integers
    own_km: Curves
    other_km: Curves
    earliest_s: Floats
    latest_s: Floats
    max_second_derivative: Floats
    left: Floats
    right: Floats
    older: Floats
    older_slack: Floats
    newer: Floats
    newer_slack: Floats
    tau: Floats
    slack: Floats
    unsettled: Integers


@inline
def add_bracket(
    brackets: Brackets,
    edge: int,
    within: Span,
    cell: int,
    geometry: CellGeometry,
    ends: tuple[tuple[float, float], tuple[float, float]],
    max_second_derivative: float,
) -> None:
    """Queue the root between two (tau, slack) points."""
    lane, (low, high) = nonnegative(brackets.count), ends
    brackets.count += 1
    brackets.edge[lane], brackets.cell[lane], brackets.max_second_derivative[lane] = (
        edge,
        cell,
        max_second_derivative,
    )
    put_curve(brackets.own_km, lane, geometry.own.position_km)
    put_curve(brackets.other_km, lane, geometry.other.position_km)
    brackets.earliest_s[lane], brackets.latest_s[lane] = within.start_s, within.end_s
    brackets.left[lane], brackets.right[lane] = low[0], high[0]
    brackets.older[lane], brackets.older_slack[lane] = low
    brackets.newer[lane], brackets.newer_slack[lane] = high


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
        if needs_only_positions(condition.measure):
            for lane in range(lanes):
                own = at(curve_in(brackets.own_km, lane), brackets.tau[lane])
                other = at(curve_in(brackets.other_km, lane), brackets.tau[lane])
                measured = value_from_positions(condition.measure, own, other, pair.earth)
                brackets.slack[lane] = slack_of(condition, measured)
        else:
            for lane in range(brackets.count):
                if brackets.unsettled[lane]:
                    geometry = geometry_in(pair, brackets.cell[lane])
                    brackets.slack[lane] = slack_at(
                        condition, geometry, pair.skylines, brackets.tau[lane]
                    )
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
    """Set `tau` by a secant step, or else by bisection. Return whether it needs another step."""
    left, right, max_second_derivative = (
        brackets.left[lane],
        brackets.right[lane],
        brackets.max_second_derivative[lane],
    )
    older, newer = brackets.older[lane], brackets.newer[lane]
    per_slope = (newer - older) / (brackets.newer_slack[lane] - brackets.older_slack[lane])
    tau = newer - brackets.newer_slack[lane] * per_slope
    wide = right - left > tolerance
    secant = wide & (max_second_derivative < math.inf) & (left <= tau) & (tau <= right)
    close = max_second_derivative * abs((tau - older) * (tau - newer) * per_slope) <= 2 * tolerance
    brackets.tau[lane] = tau if secant else (left + right) / 2
    unsettled = brackets.unsettled[lane] = wide & (not (secant & close))
    return unsettled


@inline
def _narrow(brackets: Brackets, lane: int) -> None:
    """Shrink the bracket, given the `slack` just found at `tau`."""
    tau, slack = brackets.tau[lane], brackets.slack[lane]
    before = (slack < 0) == (brackets.edge[lane] % 2 == 1)
    brackets.left[lane] = tau if before else brackets.left[lane]
    brackets.right[lane] = brackets.right[lane] if before else tau
    brackets.older[lane], brackets.newer[lane] = brackets.newer[lane], tau
    brackets.older_slack[lane], brackets.newer_slack[lane] = brackets.newer_slack[lane], slack
