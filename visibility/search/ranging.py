"""The windows' range statistics.

A window is walked in steps that are short beside the time the geometry takes to change. The
mean of |range rate| is the distance travelled in range, which needs only the turning points.
Windows walk side by side in lanes, a step in each round. The steps in which the slope or the range
turns are gathered into lanes of their own. A window's steps still add up in the order of time, so
that its figures do not depend on its neighbours, even in the last bit.
"""

import math
from typing import NamedTuple

from ...data.kernels.compiling import allocation_free, inline
from ...data.kernels.records import Array, Int32, Record
from ..constraints.conditions import Cause
from ..geometry.curves import between
from ..geometry.lanes import LANES, Curves, Floats, Integers, curve_in, lanes_for, put_curve
from ..geometry.ranges import Range, Ranges, put_range, range_area, range_at, range_in
from ..motion.grid import Cell

_SHORTEST_STEP = 1e-4
_TURN_TOLERANCE = 1e-5
_PEAK_TOLERANCE = 5e-4


class Window(Record):
    """A span of two tracks, and its figures so far. `area` and `peak_slope` are in km and tau."""

    imager: Int32
    relay: Int32
    start_s: float
    end_s: float
    opened_by: Cause
    closed_by: Cause
    area: float
    least_km: float
    most_km: float
    travelled_km: float
    peak_slope: float


class Steps(Record):
    """`count` lanes, each with a step of window `row` from `first` to `last`.

    `tau` is where to sample next. A lane that walks is `busy` until its window's `end`, which may
    lie past the `cell`. A search for a turn narrows from `low` and `high` instead.
    """

    count: int
    busy: Integers
    row: Integers
    cell: Integers
    sight: Curves
    first: Ranges
    last: Ranges
    low: Ranges
    high: Ranges
    steepest: Ranges
    tau: Floats
    end: Floats
    area: Floats
    turn_km: Floats


class Walk(NamedTuple):
    """`steps` holds the lanes that walk, and the queues in which the slope and the range turn."""

    imagers: Array[Array[Cell]]
    relays: Array[Array[Cell]]
    cell_s: float
    steps: Array[Steps]


@allocation_free
def measure(walk: Walk, windows: Array[Window], begun: int, to_the_end: bool) -> None:
    """Walk until the windows from `begun` on have lanes too, or until every figure is whole."""
    walking, bending, turning = walk.steps[0], walk.steps[1], walk.steps[2]
    while begun < len(windows) or (to_the_end and walking.count):
        for lane in range(LANES):
            a = range_in(walking.first, lane)
            b = range_at(curve_in(walking.sight, lane), walking.tau[lane])
            put_range(walking.last, lane, b)
            walking.area[lane] += range_area(a, b)
        for lane in range(LANES):
            if walking.busy[lane]:
                _add_step(walking, lane, bending, turning, windows)
                _step_on(walk, walking, lane, windows[walking.row[lane]])
            if not walking.busy[lane] and begun < len(windows):
                walking.row[lane] = begun
                _set_out(walk, walking, lane, windows[begun])
                begun += 1
        _add_bending(bending, turning, windows)


@inline
def _tau(time_s: float, cell: int, cell_s: float) -> float:
    return (time_s - cell * cell_s) / (cell_s / 2) - 1


@inline
def _enter(walk: Walk, steps: Steps, lane: int, window: Window, cell: int) -> None:
    own, other = walk.imagers[window.imager][cell], walk.relays[window.relay][cell]
    put_curve(steps.sight, lane, between(own.position_km, other.position_km))
    steps.cell[lane], steps.end[lane] = cell, _tau(window.end_s, cell, walk.cell_s)


@inline
def _set_out(walk: Walk, steps: Steps, lane: int, window: Window) -> None:
    """The first step has no length, and only takes the first sample."""
    cell = int(window.start_s / walk.cell_s)
    _enter(walk, steps, lane, window, cell)
    steps.tau[lane] = _tau(window.start_s, cell, walk.cell_s)
    put_range(steps.first, lane, Range(steps.tau[lane], 0.0, 0.0, 0.0, 0.0))
    steps.busy[lane], steps.count = True, steps.count + 1
    steps.area[lane] = window.travelled_km = window.most_km = window.peak_slope = 0.0
    window.least_km = math.inf


@inline
def _step_on(walk: Walk, steps: Steps, lane: int, window: Window) -> None:
    here, cell = range_in(steps.last, lane), steps.cell[lane]
    if not here.tau < steps.end[lane]:
        window.area = steps.area[lane]
        steps.busy[lane], steps.count = False, steps.count - 1
        return
    if here.tau == 1:
        here, cell = Range(-1.0, here.km, here.slope, here.bend, here.reach), cell + 1
        _enter(walk, steps, lane, window, cell)
    put_range(steps.first, lane, here)
    farthest = here.tau + max(here.reach, _SHORTEST_STEP)
    steps.tau[lane] = min(farthest, steps.end[lane], 1.0)


@inline
def _add_step(
    steps: Steps, lane: int, bending: Steps, turning: Steps, windows: Array[Window]
) -> None:
    a, b = range_in(steps.first, lane), range_in(steps.last, lane)
    if a.tau == b.tau:
        a = b
    if a.bend * b.bend < 0:
        _enqueue(bending, steps, lane, a, b)
    else:
        _add_unbent(steps, lane, a, b, turning, windows)


@inline
def _add_unbent(
    steps: Steps, lane: int, a: Range, b: Range, turning: Steps, windows: Array[Window]
) -> None:
    """A step in which the slope does not turn, so that it has one root at most."""
    if a.slope * b.slope < 0:
        _enqueue(turning, steps, lane, a, b)
    else:
        _add(windows[steps.row[lane]], a, b.km, b)


@inline
def _add(window: Window, a: Range, turn_km: float, b: Range) -> None:
    window.travelled_km += abs(turn_km - a.km) + abs(b.km - turn_km)
    window.least_km = min(window.least_km, turn_km, b.km)
    window.most_km = max(window.most_km, turn_km, b.km)
    window.peak_slope = max(window.peak_slope, abs(b.slope))


@inline
def _enqueue(queue: Steps, steps: Steps, lane: int, a: Range, b: Range) -> None:
    free = queue.count
    queue.row[free] = steps.row[lane]
    put_curve(queue.sight, free, curve_in(steps.sight, lane))
    put_range(queue.first, free, a)
    put_range(queue.last, free, b)
    queue.count += 1


@allocation_free
def _add_bending(steps: Steps, turning: Steps, windows: Array[Window]) -> None:
    """Steps whose bends differ in sign, each split at its steepest. It empties both queues."""
    for lane in range(lanes_for(steps.count)):
        put_range(steps.low, lane, range_in(steps.first, lane))
        put_range(steps.high, lane, range_in(steps.last, lane))
    unsettled = LANES
    while unsettled:
        unsettled = 0
        for lane in range(lanes_for(steps.count)):
            a, b = range_in(steps.low, lane), range_in(steps.high, lane)
            tau = a.tau + (b.tau - a.tau) * a.bend / (a.bend - b.bend)
            here = range_at(curve_in(steps.sight, lane), tau)
            put_range(steps.steepest, lane, here)
            a, b = (here, b) if (here.bend < 0) == (a.bend < 0) else (a, here)
            # About twice what the slope has left to gain.
            gain = here.bend**2 * (b.tau - a.tau) / abs(a.bend - b.bend)
            if gain > _PEAK_TOLERANCE * abs(here.slope) + 1e-9:
                put_range(steps.low, lane, a)
                put_range(steps.high, lane, b)
                unsettled += 1
    for starts, ends in ((steps.first, steps.steepest), (steps.steepest, steps.last)):
        for lane in range(steps.count):
            _add_unbent(steps, lane, range_in(starts, lane), range_in(ends, lane), turning, windows)
        _add_turning(turning, windows)
    steps.count = 0


@allocation_free
def _add_turning(steps: Steps, windows: Array[Window]) -> None:
    """Steps whose slopes differ in sign. Newton's method finds the range at which each turns."""
    for lane in range(lanes_for(steps.count)):
        a, b = range_in(steps.first, lane), range_in(steps.last, lane)
        put_range(steps.low, lane, a)
        put_range(steps.high, lane, b)
        steps.tau[lane] = a.tau + (b.tau - a.tau) * a.slope / (a.slope - b.slope)
    unsettled = LANES
    while unsettled:
        unsettled = 0
        for lane in range(lanes_for(steps.count)):
            a, b = range_in(steps.low, lane), range_in(steps.high, lane)
            here = range_at(curve_in(steps.sight, lane), steps.tau[lane])
            a, b = (here, b) if (here.slope < 0) == (a.slope < 0) else (a, here)
            step = -here.slope / here.bend
            near = abs(step) < 0.003 * min(here.reach, 1.0)  # enough for a parabola's vertex
            steps.turn_km[lane] = here.km + here.slope * step / 2 if near else here.km
            if not near and b.tau - a.tau >= _TURN_TOLERANCE:
                put_range(steps.low, lane, a)
                put_range(steps.high, lane, b)
                tau = here.tau + step
                steps.tau[lane] = tau if a.tau < tau < b.tau else (a.tau + b.tau) / 2
                unsettled += 1
    for lane in range(steps.count):
        a, b = range_in(steps.first, lane), range_in(steps.last, lane)
        _add(windows[steps.row[lane]], a, steps.turn_km[lane], b)
    steps.count = 0
