"""Finding where, inside one step of a window, the range rate peaks or the range turns.

Few steps hold such a point, so those steps are queued in lanes of their own. When no lane is free,
every lane takes one more iteration, and the lanes that converge are freed.
"""

from typing import NamedTuple

from ...data.kernels.compiling import allocation_free, inline
from ...data.kernels.records import Array, Record
from ..geometry.lanes import LANES, Curves, Floats, Integers, copy_curve, list_marked, nonnegative
from ..geometry.ranges import Range, Ranges, put_range, range_in, sample_ranges
from .figures import Window, pass_through

_TURN_TOLERANCE = 1e-5
_PEAK_TOLERANCE = 5e-4


class Step(NamedTuple):
    """A step of window `row`, along the line of sight in lane `lane` of `sights`."""

    row: int
    sights: Curves
    lane: int
    first: Range
    last: Range


class ExtremumLanes(Record):
    """A `busy` lane holds a step of window `row`. The first `room` items of `free` are idle lanes.

    `left` and `right` bracket a root: of the range's second derivative for a peak, and of its slope
    for a turn. `at_left` and `at_right` are the values there. `tried` is the range at `tau`.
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
def queue_peak(
    peaks: ExtremumLanes, turns: ExtremumLanes, windows: Array[Window], step: Step
) -> None:
    """Queue a step in which the range rate peaks. Turns on either side are queued later."""
    while not peaks.room:
        _iterate_peaks(peaks, turns, windows)
    _put(peaks, step, step.first.second_derivative, step.last.second_derivative)


@allocation_free
def queue_turn(turns: ExtremumLanes, windows: Array[Window], step: Step) -> None:
    """Queue a step in which the range turns exactly once."""
    while not turns.room:
        _iterate_turns(turns, windows)
    _put(turns, step, step.first.slope, step.last.slope)


@allocation_free
def settle_all(peaks: ExtremumLanes, turns: ExtremumLanes, windows: Array[Window]) -> None:
    while peaks.room < LANES:
        _iterate_peaks(peaks, turns, windows)
    while turns.room < LANES:
        _iterate_turns(turns, windows)


@inline
def _put(extremum_lanes: ExtremumLanes, step: Step, at_left: float, at_right: float) -> None:
    row, sights, source, first, last = step
    extremum_lanes.room -= 1
    lane = nonnegative(extremum_lanes.free[nonnegative(extremum_lanes.room)])
    extremum_lanes.busy[lane], extremum_lanes.row[lane] = True, row
    copy_curve(sights, source, extremum_lanes.sight, lane)
    put_range(extremum_lanes.first, lane, first)
    put_range(extremum_lanes.last, lane, last)
    extremum_lanes.left[lane], extremum_lanes.at_left[lane] = first.tau, at_left
    extremum_lanes.right[lane], extremum_lanes.at_right[lane] = last.tau, at_right
    extremum_lanes.tau[lane] = _chord_root(first.tau, at_left, last.tau, at_right)


@inline
def _chord_root(left: float, at_left: float, right: float, at_right: float) -> float:
    return left + (right - left) * at_left / (at_left - at_right)


@allocation_free
def _iterate_peaks(peaks: ExtremumLanes, turns: ExtremumLanes, windows: Array[Window]) -> None:
    """One iteration of false position in every lane."""
    sample_ranges(peaks.sight, peaks.tau, peaks.tried)
    for lane in range(LANES):
        here = range_in(peaks.tried, lane)
        left, at_left = peaks.left[lane], peaks.at_left[lane]
        right, at_right = peaks.right[lane], peaks.at_right[lane]
        before = (here.second_derivative < 0) == (at_left < 0)
        left, at_left = (here.tau, here.second_derivative) if before else (left, at_left)
        right, at_right = (right, at_right) if before else (here.tau, here.second_derivative)
        peaks.left[lane], peaks.at_left[lane] = left, at_left
        peaks.right[lane], peaks.at_right[lane] = right, at_right
        peaks.tau[lane] = _chord_root(left, at_left, right, at_right)
        # About twice the slope's remaining distance from its peak.
        gain = here.second_derivative**2 * (right - left) / abs(at_left - at_right)
        going = (gain > _PEAK_TOLERANCE * abs(here.slope) + 1e-9) & (peaks.busy[lane] != 0)
        peaks.free[lane] = not going
    peaks.room = list_marked(peaks.free)
    for index in range(peaks.room):
        lane = nonnegative(peaks.free[index])
        if peaks.busy[lane]:
            peaks.busy[lane], row = False, nonnegative(peaks.row[lane])
            first, last = range_in(peaks.first, lane), range_in(peaks.last, lane)
            here, window = range_in(peaks.tried, lane), windows[row]
            window.peak_slope = max(window.peak_slope, abs(here.slope))
            pass_through(window, first.km, here.km, last.km)
            # On either side of its peak, the slope has one root at most.
            if first.slope * here.slope < 0:
                queue_turn(turns, windows, Step(row, peaks.sight, lane, first, here))
            if here.slope * last.slope < 0:
                queue_turn(turns, windows, Step(row, peaks.sight, lane, here, last))


@allocation_free
def _iterate_turns(turns: ExtremumLanes, windows: Array[Window]) -> None:
    """One iteration of Newton's method in every lane."""
    sample_ranges(turns.sight, turns.tau, turns.tried)
    for lane in range(LANES):
        here = range_in(turns.tried, lane)
        left, tau, right = turns.left[lane], here.tau, turns.right[lane]
        before = (here.slope < 0) == (turns.at_left[lane] < 0)
        left, right = (tau, right) if before else (left, tau)
        step = -here.slope / here.second_derivative
        near = abs(step) < 0.003 * min(here.max_step, 1.0)  # a parabola is then exact enough
        vertex_km = here.km + here.slope * step / 2 if near else here.km
        put_range(
            turns.tried,
            lane,
            Range(tau, vertex_km, here.slope, here.second_derivative, here.max_step),
        )
        inside = (left < tau + step) & (tau + step < right)
        turns.left[lane], turns.right[lane] = left, right
        turns.tau[lane] = tau + step if inside else (left + right) / 2
        going = (not near) & (right - left >= _TURN_TOLERANCE) & (turns.busy[lane] != 0)
        turns.free[lane] = not going
    turns.room = list_marked(turns.free)
    for index in range(turns.room):
        lane = nonnegative(turns.free[index])
        if turns.busy[lane]:
            turns.busy[lane], window = False, windows[nonnegative(turns.row[lane])]
            first, last = range_in(turns.first, lane), range_in(turns.last, lane)
            pass_through(window, first.km, range_in(turns.tried, lane).km, last.km)
