"""When, inside its windows, a pair is beyond the reach of each mode."""

from typing import NamedTuple

import numpy as np

from ...data.kernels.compiling import allocation_free
from ...data.kernels.records import Array
from ..constraints.conditions import Constraint, PackedCondition, at_most, pack
from ..constraints.measures import Measure, Pair
from ..motion.tracks import Tracks
from ..search.crossings import MAX_PENDING, Pending, failing_spans
from ..search.found import Found
from ..search.pairs import OUT_OF_ROOM, SearchSetup
from ..search.roots import Brackets
from ..search.spans import Span, append

# An upper bound on the error in a window's least and greatest range.
RANGE_TOLERANCE_KM = 0.1


class _Scratch(NamedTuple):
    pending: Array[Pending]
    brackets: Array[Brackets]
    window: Array[Span]
    clearances: np.ndarray  # a `Pair` must have them, though a limit on range uses none


def spans_beyond(
    reach_km: np.ndarray, pieces: Found, imagers: Tracks, receivers: Tracks, setup: SearchSetup
) -> tuple[np.ndarray, Array[Span]]:
    """For each reach, the spans in which a piece is beyond it. Return (piece's row, span)."""
    limits = (Constraint("", [at_most(Measure.RANGE_SQUARED, km**2)]) for km in reach_km)
    conditions, _ = pack(limits, [""])
    size = 2 * int(np.searchsorted(reach_km, pieces.range_max_km).sum()) + 64
    scratch = _Scratch(
        Pending.zeros(MAX_PENDING), Brackets.zeros(1), Span.zeros(1), np.zeros(setup.sun.shape[1])
    )
    while True:
        rows, spans = np.empty(size, np.int64), Span.zeros(size)
        count = _fill_spans_beyond(
            conditions, pieces, imagers, receivers, setup, scratch, rows, spans
        )
        if count != OUT_OF_ROOM:
            return rows[:count], spans[:count]
        size *= 4


@allocation_free
def _fill_spans_beyond(
    conditions: Array[PackedCondition],
    pieces: Found,
    imagers: Tracks,
    receivers: Tracks,
    setup: SearchSetup,
    scratch: _Scratch,
    rows: np.ndarray,
    spans: Array[Span],
) -> int:
    count, pending, brackets = 0, scratch.pending, scratch.brackets[0]
    unused = scratch.clearances
    for row in range(len(pieces.imager)):
        own, other = imagers.cells[pieces.imager[row]], receivers.cells[pieces.relay[row]]
        pair = Pair(
            own, other, setup.sun, setup.earth, setup.cell_s, unused, unused, setup.skylines
        )
        start_s, end_s = pieces.start_us[row] / 1e6, pieces.end_us[row] / 1e6
        append(scratch.window, 0, start_s, end_s, 0, 0)
        for index in range(len(conditions)):
            condition, first = conditions[index], count
            reach_km = condition.limit**0.5
            if reach_km > pieces.range_max_km[row] + RANGE_TOLERANCE_KM:
                break
            if reach_km < pieces.range_min_km[row] - RANGE_TOLERANCE_KM:
                count = append(spans, count, start_s, end_s, 0, 0)
            else:
                count += failing_spans(
                    condition, pair, scratch.window, pending, brackets, spans[count:]
                )
            if count > len(spans):
                return OUT_OF_ROOM
            for added in range(first, count):
                rows[added] = row
    return count
