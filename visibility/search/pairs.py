"""The compiled loop over pairs: sieve, apply each constraint in turn, and measure what is left."""

from typing import NamedTuple

import numpy as np

from ...data.kernels.compiling import allocation_free
from ..geometry.earth import Ellipsoid
from ..motion.tracks import Tracks
from .crossings import MAX_PENDING, PENDING, Pair, failing_spans
from .ranging import window_ranging
from .sieve import mark_clear, marked_spans, unmark_far
from .spans import ELEMENTS, HORIZON, SPAN, append, remove

OUT_OF_ROOM = -1


class Rules(NamedTuple):
    """What a link must meet.

    Entry e holds conditions[offsets[e]:offsets[e + 1]]: entry 0 the link's, the rest a group's.
    """

    conditions: np.ndarray
    offsets: np.ndarray
    sun: np.ndarray
    earth: Ellipsoid
    cell_s: float
    start_s: float
    end_s: float
    max_range_km: float
    min_duration_s: float


class Found(NamedTuple):
    """Columns for the windows. Times are microseconds from the grid's origin."""

    imager: np.ndarray
    relay: np.ndarray
    start_us: np.ndarray
    end_us: np.ndarray
    opened_by: np.ndarray
    closed_by: np.ndarray
    range_mean_km: np.ndarray
    range_min_km: np.ndarray
    radial_velocity_mean_km_s: np.ndarray
    radial_velocity_peak_km_s: np.ndarray

    @classmethod
    def empty(cls, size: int) -> "Found":
        kinds = [np.int32] * 2 + [np.int64] * 2 + [np.int16] * 2 + [float] * 4
        return cls(*(np.empty(size, kind) for kind in kinds))


class Scratch(NamedTuple):
    possible: np.ndarray
    pending: np.ndarray
    usable: np.ndarray
    open: np.ndarray
    failing: np.ndarray
    spare: np.ndarray

    @classmethod
    def empty(cls, cells: int, spans: int) -> "Scratch":
        buffers = (np.empty(size, SPAN) for size in (1, spans, spans, spans))
        return cls(np.empty(cells, np.bool_), np.empty(MAX_PENDING, PENDING), *buffers)


@allocation_free
def _copy(spans: np.ndarray, count: int, out: np.ndarray) -> None:
    for index in range(min(count, len(out))):
        out[index] = spans[index]


@allocation_free
def _apply(conditions: np.ndarray, forward: Pair, scratch: Scratch, count: int) -> int:
    """Narrow the `count` open spans. A constraint blocks where all its conditions fail."""
    backward = Pair(forward.other, forward.own, forward.sun, forward.earth, forward.cell_s)
    suspect = scratch.open[:count]
    for index in range(len(conditions)):
        condition = conditions[index]
        pair = backward if condition.at_relay else forward
        failing = failing_spans(condition, pair, suspect, scratch.pending, scratch.spare)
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


@allocation_free
def _sieve(imagers: Tracks, i: int, relays: Tracks, j: int, rules: Rules, scratch: Scratch) -> int:
    start_s = max(imagers.usable_from_s[i], relays.usable_from_s[j])
    end_s = min(imagers.usable_until_s[i], relays.usable_until_s[j])
    opened_by = HORIZON if start_s == rules.start_s else ELEMENTS
    closed_by = HORIZON if end_s == rules.end_s else ELEMENTS
    if append(scratch.usable, 0, start_s, end_s, opened_by, closed_by) == 0:
        return 0
    mark_clear(imagers.outline, i, relays.outline, j, rules.earth, scratch.possible)
    unmark_far(imagers.outline, i, relays.outline, j, rules.max_range_km, scratch.possible)
    count = marked_spans(scratch.possible, rules.cell_s, scratch.usable[0], scratch.open)
    return count if count <= len(scratch.open) else OUT_OF_ROOM


@allocation_free
def _record(i: int, j: int, pair: Pair, span: np.record, found: Found, row: int) -> None:
    ranging = window_ranging(pair.own, pair.other, pair.cell_s, span.start_s, span.end_s)
    found.imager[row], found.relay[row] = i, j
    found.start_us[row], found.end_us[row] = round(span.start_s * 1e6), round(span.end_s * 1e6)
    found.opened_by[row], found.closed_by[row] = span.opened_by, span.closed_by
    found.range_mean_km[row], found.range_min_km[row] = ranging.mean_km, ranging.min_km
    found.radial_velocity_mean_km_s[row] = ranging.mean_rate_km_s
    found.radial_velocity_peak_km_s[row] = ranging.peak_rate_km_s


@allocation_free
def search_pairs(
    imagers: Tracks, relays: Tracks, rules: Rules, scratch: Scratch, found: Found
) -> int:
    """Fill `found`, by relay, imager and start. Return the number of windows, or OUT_OF_ROOM."""
    rows = 0
    for j in range(len(relays.identity)):
        for i in range(len(imagers.identity)):
            if imagers.identity[i] == relays.identity[j]:
                continue
            own, other = imagers.cells[i], relays.cells[j]
            pair = Pair(own, other, rules.sun, rules.earth, rules.cell_s)
            count = _sieve(imagers, i, relays, j, rules, scratch)
            for entry in (0, imagers.entry[i], relays.entry[j]):
                conditions = rules.conditions[rules.offsets[entry] : rules.offsets[entry + 1]]
                if count > 0:
                    count = _apply(conditions, pair, scratch, count)
            if count == OUT_OF_ROOM or rows + count > len(found.imager):
                return OUT_OF_ROOM
            for index in range(count):
                span = scratch.open[index]
                if span.end_s - span.start_s >= rules.min_duration_s:
                    _record(i, j, pair, span, found, rows)
                    rows += 1
    return rows
