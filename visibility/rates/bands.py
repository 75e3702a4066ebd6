"""When, inside its windows, a pair is beyond the reach of each mode."""

import numpy as np

from ...data.kernels.compiling import allocation_free
from ...data.kernels.records import Array
from ..constraints.conditions import Constraint, PackedCondition, at_most, pack
from ..constraints.measures import Measure, Pair
from ..motion.tracks import Tracks
from ..search.crossings import failing_spans
from ..search.found import Found
from ..search.pairs import OUT_OF_ROOM, Rules, Scratch
from ..search.spans import Span, append

# More than a window's least and greatest range can be out by.
RANGE_SLACK_KM = 0.1


def spans_beyond(
    reach_km: np.ndarray, pieces: Found, imagers: Tracks, receivers: Tracks, rules: Rules
) -> tuple[np.ndarray, Array[Span]]:
    """The spans beyond each reach in turn, which overlap, and the row of `pieces` of each."""
    limits = (Constraint("", [at_most(Measure.RANGE_SQUARED, km**2)]) for km in reach_km)
    conditions = pack(limits, [""])
    size = 2 * int(np.searchsorted(reach_km, pieces.range_max_km).sum()) + 64
    scratch = Scratch.empty(rules.sun.shape[1], 1)
    while True:
        rows, spans = np.empty(size, np.int64), Span.zeros(size)
        count = _fill(conditions, pieces, imagers, receivers, rules, scratch, rows, spans)
        if count != OUT_OF_ROOM:
            return rows[:count], spans[:count]
        size *= 4


@allocation_free
def _fill(
    conditions: Array[PackedCondition],
    pieces: Found,
    imagers: Tracks,
    receivers: Tracks,
    rules: Rules,
    scratch: Scratch,
    rows: np.ndarray,
    spans: Array[Span],
) -> int:
    count, pending, brackets = 0, scratch.pending, scratch.brackets[0]
    clearances, bends = scratch.clearances, scratch.clearance_bends
    for row in range(len(pieces.imager)):
        own, other = imagers.cells[pieces.imager[row]], receivers.cells[pieces.relay[row]]
        pair = Pair(own, other, rules.sun, rules.earth, rules.cell_s, clearances, bends)
        start_s, end_s = pieces.start_us[row] / 1e6, pieces.end_us[row] / 1e6
        append(scratch.open, 0, start_s, end_s, 0, 0)
        for index in range(len(conditions)):
            condition, first = conditions[index], count
            reach_km = condition.limit**0.5
            if reach_km > pieces.range_max_km[row] + RANGE_SLACK_KM:
                break
            if reach_km < pieces.range_min_km[row] - RANGE_SLACK_KM:
                count = append(spans, count, start_s, end_s, 0, 0)
            else:
                count += failing_spans(
                    condition, pair, scratch.open, pending, brackets, spans[count:]
                )
            if count > len(spans):
                return OUT_OF_ROOM
            for added in range(first, count):
                rows[added] = row
    return count
