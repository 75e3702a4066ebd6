"""Finding every time at which a condition fails, with no reliance on a fine grid.

On an interval of width w, a margin that bends by at most M stays within M w^2 / 8 of its chord,
and its slope stays within M w / 2 of the chord's. So its two end values can prove that it has no
root there, or exactly one. An interval for which they prove neither is halved.
"""

import math

from ...data.kernels.compiling import allocation_free, inline
from ...data.kernels.hints import prefetch
from ...data.kernels.records import Array, Record
from ..constraints.conditions import PackedCondition, margin_at, margin_of
from ..constraints.measures import Measure, Pair, bend, link_in
from ..geometry.lanes import LANES, natural
from ..motion.cells import POSITION
from .roots import Brackets, add_bracket, settle_brackets
from .spans import Span, append, set_edge

# Halving stops here, so only a window or gap shorter than this can go unseen.
RESOLUTION_S = 1 / 16

MAX_PENDING = 32
# Cells come from memory in about the time that it takes to search so many spans.
_SPANS_AHEAD = 2


class Pending(Record):
    """The right-hand end of an interval still to be settled, half as far off as the last."""

    tau: float
    margin: float


@inline
def _margin(condition: PackedCondition, pair: Pair, cell: int, tau: float) -> float:
    """At the edges and the middle of a cell, the sieve has found the clearance already."""
    whole = int(tau)
    if condition.measure == Measure.CLEARANCE and tau == whole:
        return margin_of(condition, pair.clearances[natural(2 * cell + 1 + whole)])
    return margin_at(condition, link_in(pair, natural(cell)), tau)


@allocation_free
def failing_spans(
    condition: PackedCondition,
    pair: Pair,
    spans: Array[Span],
    pending: Array[Pending],
    brackets: Brackets,
    out: Array[Span],
) -> int:
    """Write to `out` the parts of `spans` in which the condition fails, and count them."""
    axis = condition.axis[0], condition.axis[1], condition.axis[2]
    own, other = pair.own[POSITION], pair.other[POSITION]
    cell_s = pair.cell_s
    half_s = cell_s / 2
    tau_per_s = 1 / half_s
    edges = 0
    for index in range(len(spans)):
        start_s, end_s = spans[index].start_s, spans[index].end_s
        low_margin = math.nan
        first = natural(int(start_s / cell_s))
        ahead = natural(int(spans[min(index + _SPANS_AHEAD, len(spans) - 1)].start_s / cell_s))
        for cell in range(first, math.ceil(end_s / cell_s)):
            coming = min(ahead + cell - first, len(own) - 1)
            prefetch(own[natural(coming)].by_power)
            prefetch(other[natural(coming)].by_power)
            link = link_in(pair, natural(cell))
            middle_s = cell * cell_s + half_s
            low = max((start_s - middle_s) * tau_per_s, -1.0)
            if math.isnan(low_margin):
                low_margin = _margin(condition, pair, cell, low)
                if low_margin < 0:
                    set_edge(out, edges, start_s)
                    edges += 1
            high = min((end_s - middle_s) * tau_per_s, 1.0)
            high_margin = _margin(condition, pair, cell, high)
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
                    high_margin = _margin(condition, pair, cell, high)
                    continue
                if crosses:
                    ends = (low, low_margin), (high, high_margin)
                    known_bend = most_bend if monotonic else math.inf
                    add_bracket(brackets, edges, spans[index], cell, link, ends, known_bend)
                    edges += 1
                    if brackets.count == LANES:
                        settle_brackets(brackets, condition, pair, out)
                low, low_margin = high, high_margin
                if depth == 0:
                    break
                depth -= 1
                high, high_margin = pending[depth].tau, pending[depth].margin
        if low_margin < 0:
            set_edge(out, edges, end_s)
            edges += 1
    settle_brackets(brackets, condition, pair, out)
    if edges > 2 * len(out):
        return edges // 2
    count = 0
    for index in range(edges // 2):  # without those of no length
        count = append(out, count, out[index].start_s, out[index].end_s, 0, 0)
    return count
