"""Where, inside one step of a window, the range is steepest or turns.

Few steps hold such a point, so they wait in lanes of their own. When none is free, all take one
more try, and those that have settled make room.
"""

from ...data.kernels.compiling import allocation_free, inline
from ...data.kernels.records import Array, Record
from ..geometry.lanes import LANES, Curves, Floats, Integers, copy_curve, marked, natural
from ..geometry.ranges import Range, Ranges, put_range, range_in, sample_ranges
from .figures import Window, pass_through

_TURN_TOLERANCE = 1e-5
_PEAK_TOLERANCE = 5e-4


class Searches(Record):
    """A `busy` lane holds a step of window `row`, from `first` to `last`. `free` lists `room` more.

    `left` and `right` close in on a root of the bend or of the slope, whose values go with them.
    `tried` is the range at the last `tau`.
    """

    room: int
    free: Integers
    busy: Integers
    row: Integers
    sight: Curves
    first: Ranges
    last: Ranges
    at_left: Floats
    at_right: Floats
    left: Floats
    right: Floats
    tau: Floats
    tried: Ranges


@allocation_free
def seek_steepest(
    peaks: Searches,
    turns: Searches,
    windows: Array[Window],
    step: tuple[int, Curves, int, Range, Range],
) -> None:
    """Take on a step in which the bend changes its sign, and any turn on either side of that."""
    while not peaks.room:
        _try_peaks(peaks, turns, windows)
    _put(peaks, step, step[3].bend, step[4].bend)


@allocation_free
def seek_turn(
    turns: Searches, windows: Array[Window], step: tuple[int, Curves, int, Range, Range]
) -> None:
    """Take on a step in which the slope changes its sign, once."""
    while not turns.room:
        _try_turns(turns, windows)
    _put(turns, step, step[3].slope, step[4].slope)


@allocation_free
def settle_all(peaks: Searches, turns: Searches, windows: Array[Window]) -> None:
    while peaks.room < LANES:
        _try_peaks(peaks, turns, windows)
    while turns.room < LANES:
        _try_turns(turns, windows)


@inline
def _put(
    searches: Searches, step: tuple[int, Curves, int, Range, Range], at_left: float, at_right: float
) -> None:
    row, sights, source, first, last = step
    searches.room -= 1
    lane = natural(searches.free[natural(searches.room)])
    searches.busy[lane], searches.row[lane] = True, row
    copy_curve(sights, source, searches.sight, lane)
    put_range(searches.first, lane, first)
    put_range(searches.last, lane, last)
    searches.left[lane], searches.at_left[lane] = first.tau, at_left
    searches.right[lane], searches.at_right[lane] = last.tau, at_right
    searches.tau[lane] = _chord_root(first.tau, at_left, last.tau, at_right)


@inline
def _chord_root(left: float, at_left: float, right: float, at_right: float) -> float:
    return left + (right - left) * at_left / (at_left - at_right)


@allocation_free
def _try_peaks(peaks: Searches, turns: Searches, windows: Array[Window]) -> None:
    sample_ranges(peaks.sight, peaks.tau, peaks.tried)
    for lane in range(LANES):
        here = range_in(peaks.tried, lane)
        left, at_left = peaks.left[lane], peaks.at_left[lane]
        right, at_right = peaks.right[lane], peaks.at_right[lane]
        before = (here.bend < 0) == (at_left < 0)
        left, at_left = (here.tau, here.bend) if before else (left, at_left)
        right, at_right = (right, at_right) if before else (here.tau, here.bend)
        peaks.left[lane], peaks.at_left[lane] = left, at_left
        peaks.right[lane], peaks.at_right[lane] = right, at_right
        peaks.tau[lane] = _chord_root(left, at_left, right, at_right)
        # About twice what the slope has left to gain.
        gain = here.bend**2 * (right - left) / abs(at_left - at_right)
        going = (gain > _PEAK_TOLERANCE * abs(here.slope) + 1e-9) & (peaks.busy[lane] != 0)
        peaks.free[lane] = not going
    peaks.room = marked(peaks.free)
    for index in range(peaks.room):
        lane = natural(peaks.free[index])
        if peaks.busy[lane]:
            peaks.busy[lane], row = False, natural(peaks.row[lane])
            first, last = range_in(peaks.first, lane), range_in(peaks.last, lane)
            here, window = range_in(peaks.tried, lane), windows[row]
            window.peak_slope = max(window.peak_slope, abs(here.slope))
            pass_through(window, first.km, here.km, last.km)
            # On either side of its steepest, the slope has one root at most.
            if first.slope * here.slope < 0:
                seek_turn(turns, windows, (row, peaks.sight, lane, first, here))
            if here.slope * last.slope < 0:
                seek_turn(turns, windows, (row, peaks.sight, lane, here, last))


@allocation_free
def _try_turns(turns: Searches, windows: Array[Window]) -> None:
    """By Newton's method."""
    sample_ranges(turns.sight, turns.tau, turns.tried)
    for lane in range(LANES):
        here = range_in(turns.tried, lane)
        left, tau, right = turns.left[lane], here.tau, turns.right[lane]
        before = (here.slope < 0) == (turns.at_left[lane] < 0)
        left, right = (tau, right) if before else (left, tau)
        step = -here.slope / here.bend
        near = abs(step) < 0.003 * min(here.reach, 1.0)  # enough for a parabola's vertex
        vertex_km = here.km + here.slope * step / 2 if near else here.km
        put_range(turns.tried, lane, Range(tau, vertex_km, here.slope, here.bend, here.reach))
        inside = (left < tau + step) & (tau + step < right)
        turns.left[lane], turns.right[lane] = left, right
        turns.tau[lane] = tau + step if inside else (left + right) / 2
        going = (not near) & (right - left >= _TURN_TOLERANCE) & (turns.busy[lane] != 0)
        turns.free[lane] = not going
    turns.room = marked(turns.free)
    for index in range(turns.room):
        lane = natural(turns.free[index])
        if turns.busy[lane]:
            turns.busy[lane], window = False, windows[natural(turns.row[lane])]
            first, last = range_in(turns.first, lane), range_in(turns.last, lane)
            pass_through(window, first.km, range_in(turns.tried, lane).km, last.km)
