"""The compiled loop over pairs: sieve, apply each constraint in turn, and measure what is left."""

from typing import NamedTuple

import numpy as np

from ...data.kernels.compiling import allocation_free, inline
from ...data.kernels.records import Array
from ..constraints.conditions import PackedCondition
from ..constraints.measures import Pair
from ..geometry.earth import Ellipsoid
from ..motion.cells import Cells
from ..motion.tracks import Tracks
from .crossings import MAX_PENDING, Pending, failing_spans
from .figures import Window
from .ranging import RangeLanes, Walk, measure_ranges
from .roots import Brackets
from .sieve import append_marked, fill_clearances, fill_second_derivatives, mark_clear, unmark_far
from .spans import ELEMENTS, GATEWAY, HORIZON, Span, append, remove
from .turns import ExtremumLanes

OUT_OF_ROOM = -1
# A shorter span is rounding error, and not a window.
SHORTEST_S = 1e-5


class SearchSetup(NamedTuple):
    """What the search needs besides the tracks.

    Constraint set s is conditions[offsets[s]:offsets[s + 1]]. Set 0 applies to every pair, and
    each of the others to one group's terminal or to one site.
    """

    conditions: Array[PackedCondition]
    offsets: np.ndarray
    skylines: np.ndarray
    sun: Cells
    earth: Ellipsoid
    cell_s: float
    start_s: float
    end_s: float
    max_range_km: float


class Coverage(NamedTuple):
    """Track t can pass data on during spans[first[t]:stop[t]]."""

    spans: Array[Span]
    first: np.ndarray
    stop: np.ndarray

    @classmethod
    def always(cls, tracks: int) -> "Coverage":
        spans = Span.zeros(1)
        spans["end_s"] = np.inf
        return cls(spans, np.zeros(tracks, np.int64), np.ones(tracks, np.int64))


class Scratch(NamedTuple):
    """The arrays that one call of `search_pairs` works in, as kernels cannot allocate."""

    clearances: np.ndarray
    clearance_second_derivatives: np.ndarray
    possible: np.ndarray
    pending: Array[Pending]
    brackets: Array[Brackets]
    range_lanes: Array[RangeLanes]
    extremum_lanes: Array[ExtremumLanes]
    usable: Array[Span]
    open: Array[Span]
    failing: Array[Span]
    spare: Array[Span]

    @classmethod
    def empty(cls, cells: int, spans: int) -> "Scratch":
        lanes = Brackets.zeros(1), RangeLanes.zeros(1), ExtremumLanes.zeros(2)
        buffers = (Span.zeros(size) for size in (1, spans, spans, spans))
        sieved = np.zeros(2 * cells + 1), np.zeros(cells), np.empty(cells, np.bool_)
        return cls(*sieved, Pending.zeros(MAX_PENDING), *lanes, *buffers)


@inline
def _copy(spans: Array[Span], count: int, out: Array[Span]) -> None:
    for index in range(min(count, len(out))):
        out[index] = spans[index]


@allocation_free
def _apply(conditions: Array[PackedCondition], forward: Pair, scratch: Scratch, count: int) -> int:
    """Cut from the `count` open spans the times when a constraint fails, and return the new count.

    A constraint fails where all its conditions do, so each searches only where the last failed.
    """
    imager, relay, sun, earth, cell_s, clearances, second_derivatives, skylines = forward
    backward = Pair(relay, imager, sun, earth, cell_s, clearances, second_derivatives, skylines)
    suspect, pending, brackets = scratch.open[:count], scratch.pending, scratch.brackets[0]
    for index in range(len(conditions)):
        condition = conditions[index]
        pair = backward if condition.at_relay else forward
        failing = failing_spans(condition, pair, suspect, pending, brackets, scratch.spare)
        if failing > len(scratch.spare):
            return OUT_OF_ROOM
        _copy(scratch.spare, failing, scratch.failing)
        suspect = scratch.failing[:failing]
        if condition.last:
            count = remove(scratch.open[:count], suspect, condition.cause, scratch.spare)
            if count > len(scratch.spare):
                return OUT_OF_ROOM
            _copy(scratch.spare, count, scratch.open)
            suspect = scratch.open[:count]
    return count


@inline
def _sieve(
    imagers: Tracks,
    i: int,
    relays: Tracks,
    j: int,
    coverage: Coverage,
    setup: SearchSetup,
    scratch: Scratch,
) -> int:
    """Open the spans in which both are usable, the relay is covered, and a link may be possible."""
    first_s = max(imagers.usable_from_s[i], relays.usable_from_s[j])
    last_s = min(imagers.usable_until_s[i], relays.usable_until_s[j])
    if last_s <= first_s or imagers.identity[i] == relays.identity[j]:
        return 0
    own, other = imagers.sieve_data, relays.sieve_data
    fill_second_derivatives(own, i, other, j, scratch.clearance_second_derivatives)
    fill_clearances(own, i, other, j, setup.earth, scratch.clearances)
    mark_clear(scratch.clearances, scratch.clearance_second_derivatives, scratch.possible)
    unmark_far(own, i, other, j, setup.max_range_km, scratch.possible)
    count = 0
    for index in range(coverage.first[j], coverage.stop[j]):
        covered = coverage.spans[index]
        start_s, opened_by = first_s, HORIZON if first_s == setup.start_s else ELEMENTS
        end_s, closed_by = last_s, HORIZON if last_s == setup.end_s else ELEMENTS
        if covered.start_s > start_s + SHORTEST_S:
            start_s, opened_by = covered.start_s, GATEWAY
        if covered.end_s < end_s - SHORTEST_S:
            end_s, closed_by = covered.end_s, GATEWAY
        if append(scratch.usable, 0, start_s, end_s, opened_by, closed_by):
            usable = scratch.usable[0]
            count = append_marked(scratch.open, count, scratch.possible, setup.cell_s, usable)
    return count if count <= len(scratch.open) else OUT_OF_ROOM


@inline
def _record(i: int, j: int, span: Span, window: Window) -> None:
    window.imager, window.relay = i, j
    window.start_s, window.end_s = span.start_s, span.end_s
    window.opened_by, window.closed_by = span.opened_by, span.closed_by


@allocation_free
def search_pairs(
    imagers: Tracks,
    relays: Tracks,
    coverage: Coverage,
    setup: SearchSetup,
    scratch: Scratch,
    found: Array[Window],
) -> int:
    """Fill `found` by relay, imager and start. Return the number of windows, or OUT_OF_ROOM."""
    rows, senders, receivers = 0, len(imagers.identity), len(relays.identity)
    walk = Walk(
        imagers.cells, relays.cells, setup.cell_s, scratch.range_lanes, scratch.extremum_lanes
    )
    clearances, second_derivatives = scratch.clearances, scratch.clearance_second_derivatives
    for number in range(senders * receivers):
        j, i = divmod(number, senders)
        own, other = imagers.cells[i], relays.cells[j]
        pair = Pair(
            own,
            other,
            setup.sun,
            setup.earth,
            setup.cell_s,
            clearances,
            second_derivatives,
            setup.skylines,
        )
        count = _sieve(imagers, i, relays, j, coverage, setup, scratch)
        for constraint_set in (0, imagers.constraint_set[i], relays.constraint_set[j]):
            conditions = setup.conditions[
                setup.offsets[constraint_set] : setup.offsets[constraint_set + 1]
            ]
            if count > 0:
                count = _apply(conditions, pair, scratch, count)
        if count == OUT_OF_ROOM or rows + count > len(found):
            return OUT_OF_ROOM
        for index in range(count):
            span = scratch.open[index]
            if span.end_s - span.start_s >= SHORTEST_S:
                _record(i, j, span, found[rows])
                rows += 1
        # Measure now, while the pair's cells are still in the processor's cache.
        measure_ranges(walk, found[:rows], number == senders * receivers - 1)
    return rows
