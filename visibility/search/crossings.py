"""Finding every time at which a condition fails, with no reliance on a fine grid.

A condition fails where its slack is negative. If the slack's second derivative is at most M on an
interval of width w, the slack stays within M w^2 / 8 of its chord, and its slope within M w / 2 of
the chord's. So the two end values can prove that it has no root there, or exactly one. An interval
for which they prove neither is halved.
"""

import math

from ...data.kernels.compiling import allocation_free, inline
from ...data.kernels.hints import prefetch
from ...data.kernels.records import Array, Record
from ..constraints.conditions import PackedCondition, slack_at, slack_bounds, slack_of
from ..constraints.measures import Measure, Pair, cell_bounds, geometry_in
from ..geometry.lanes import LANES, nonnegative
from ..motion.cells import POSITION
from .roots import Brackets, add_bracket, settle_brackets
from .spans import Span, append, set_edge

# Halving stops here, so only a window or gap shorter than this can go unseen.
RESOLUTION_S = 1 / 16

MAX_PENDING = 32
# Cells are prefetched this many spans ahead, which is about how long memory takes to deliver them.
_SPANS_AHEAD = 2


class Pending(Record):
    """The right-hand end of a half interval that waits on the stack to be searched."""

    tau: float
    slack: float
    max_second_derivative: float  # of the interval that it is half of


@inline
def _slack(condition: PackedCondition, pair: Pair, cell: int, tau: float) -> float:
    """The slack at `tau`. At a cell's edges and middle, it reuses the sieve's clearance."""
    whole = int(tau)
    if condition.measure == Measure.CLEARANCE and tau == whole:
        return slack_of(condition, pair.clearances[nonnegative(2 * cell + 1 + whole)])
    return slack_at(condition, geometry_in(pair, nonnegative(cell)), pair.skylines, tau)


@allocation_free
def failing_spans(
    condition: PackedCondition,
    pair: Pair,
    spans: Array[Span],
    pending: Array[Pending],
    brackets: Brackets,
    out: Array[Span],
) -> int:
    """Write to `out` the parts of `spans` in which the condition fails, and count them.

    A count above `len(out)` means that `out` was too small.
    """
    own, other = pair.own[POSITION], pair.other[POSITION]
    cell_s = pair.cell_s
    half_s = cell_s / 2
    tau_per_s = 1 / half_s
    edges = 0
    for index in range(len(spans)):
        start_s, end_s = spans[index].start_s, spans[index].end_s
        low_slack = math.nan
        first = nonnegative(int(start_s / cell_s))
        ahead = nonnegative(int(spans[min(index + _SPANS_AHEAD, len(spans) - 1)].start_s / cell_s))
        for cell in range(first, math.ceil(end_s / cell_s)):
            coming = min(ahead + cell - first, len(own) - 1)
            prefetch(own[nonnegative(coming)].by_power)
            prefetch(other[nonnegative(coming)].by_power)
            geometry = geometry_in(pair, nonnegative(cell))
            whole = cell_bounds(condition.measure, geometry)
            middle_s = cell * cell_s + half_s
            low = max((start_s - middle_s) * tau_per_s, -1.0)
            if math.isnan(low_slack):
                low_slack = _slack(condition, pair, cell, low)
                if low_slack < 0:
                    set_edge(out, edges, start_s)
                    edges += 1
            high = min((end_s - middle_s) * tau_per_s, 1.0)
            high_slack = _slack(condition, pair, cell, high)
            depth, max_second_derivative = 0, math.inf
            # Everything before `low` is settled.
            while True:
                width = high - low
                crosses = (low_slack < 0) != (high_slack < 0)
                nearest = min(abs(low_slack), abs(high_slack))
                monotonic = False
                # The bound of the interval that was halved often settles a half with no more work.
                if crosses or not nearest >= max_second_derivative * width * width / 8:
                    max_second_derivative, chord_error = slack_bounds(
                        condition, geometry, whole, pair.skylines, low, high
                    )
                    change = abs(high_slack - low_slack)
                    monotonic = change > max_second_derivative * width * width / 2
                    one_sided = not crosses and nearest >= chord_error
                    if not (monotonic or one_sided or width < RESOLUTION_S * tau_per_s):
                        waiting = pending[depth]
                        waiting.tau, waiting.slack = high, high_slack
                        waiting.max_second_derivative = max_second_derivative
                        depth += 1
                        high = (low + high) / 2
                        high_slack = _slack(condition, pair, cell, high)
                        continue
                if crosses:
                    ends = (low, low_slack), (high, high_slack)
                    secant_bound = max_second_derivative if monotonic else math.inf
                    add_bracket(brackets, edges, spans[index], cell, geometry, ends, secant_bound)
                    edges += 1
                    if brackets.count == LANES:
                        settle_brackets(brackets, condition, pair, out)
                low, low_slack = high, high_slack
                if depth == 0:
                    break
                depth -= 1
                high, high_slack = pending[depth].tau, pending[depth].slack
                max_second_derivative = pending[depth].max_second_derivative
        if low_slack < 0:
            set_edge(out, edges, end_s)
            edges += 1
    settle_brackets(brackets, condition, pair, out)
    if edges > 2 * len(out):
        return edges // 2
    count = 0
    for index in range(edges // 2):  # drop the spans of no length
        count = append(out, count, out[index].start_s, out[index].end_s, 0, 0)
    return count
