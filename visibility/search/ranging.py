"""The windows' range statistics.

A window is walked in steps that are short beside the time the geometry takes to change. The
mean of |range rate| is the distance travelled in range, which needs only the turning points.
Windows are walked side by side in lanes, one step a round. An idle lane takes steps of no length.
"""

import math
from typing import NamedTuple

from ...data.kernels.compiling import allocation_free, inline
from ...data.kernels.records import Array, Record
from ..geometry.lanes import LANES, Curves, Floats, Integers, list_marked, nonnegative, put_between
from ..geometry.ranges import Range, Ranges, put_range, range_area, range_in, sample_ranges
from ..motion.cells import POSITION, Cells
from .figures import Window, clear_figures
from .turns import ExtremumLanes, Step, queue_peak, queue_turn, settle_all

_SHORTEST_STEP = 1e-4


class RangeLanes(Record):
    """A `busy` lane holds window `row`, its figures so far, and its step from `first` to `tau`.

    `last` is the range at `tau`. A step is marked `peaking` if the range rate peaks inside it, or
    else `turning` if the range does. The figures are kept here, and not in the `Window`, so that
    the loop that updates them can be vectorised.
    """

    begun: int  # the windows that have been given a lane
    done: int
    busy: Integers
    row: Integers
    imager: Integers
    relay: Integers
    cell: Integers
    end_tau: Floats
    sight: Curves
    tau: Floats
    first: Ranges
    last: Ranges
    peaking: Integers
    turning: Integers
    over: Integers
    crossing: Integers
    area: Floats
    least_km: Floats
    most_km: Floats
    direct_km: Floats
    peak_slope: Floats


class Walk(NamedTuple):
    imagers: Array[Cells]
    relays: Array[Cells]
    cell_s: float
    range_lanes: Array[RangeLanes]
    extremum_lanes: Array[ExtremumLanes]


@allocation_free
def measure_ranges(walk: Walk, windows: Array[Window], to_the_end: bool) -> None:
    """Measure windows while enough are waiting to fill the lanes, or all if `to_the_end`."""
    lanes, peaks, turns = walk.range_lanes[0], walk.extremum_lanes[0], walk.extremum_lanes[1]
    while lanes.done < len(windows) if to_the_end else lanes.begun + LANES // 2 <= len(windows):
        _sample(lanes)
        for index in range(list_marked(lanes.peaking)):
            queue_peak(peaks, turns, windows, _step_of(lanes, nonnegative(lanes.peaking[index])))
        for index in range(list_marked(lanes.turning)):
            queue_turn(turns, windows, _step_of(lanes, nonnegative(lanes.turning[index])))
        _step_on(lanes)
        for index in range(list_marked(lanes.over)):
            _change_windows(walk, nonnegative(lanes.over[index]), windows)
        for index in range(list_marked(lanes.crossing)):
            lane = nonnegative(lanes.crossing[index])
            cell = nonnegative(lanes.cell[lane])
            own = walk.imagers[nonnegative(lanes.imager[lane])][POSITION][cell]
            other = walk.relays[nonnegative(lanes.relay[lane])][POSITION][cell]
            put_between(lanes.sight, lane, own.by_power, other.by_power)
    if to_the_end:
        settle_all(peaks, turns, windows)


@inline
def _step_of(lanes: RangeLanes, lane: int) -> Step:
    first, last = range_in(lanes.first, lane), range_in(lanes.last, lane)
    return Step(lanes.row[lane], lanes.sight, lane, first, last)


@inline
def _tau(time_s: float, cell: int, cell_s: float) -> float:
    return (time_s - cell * cell_s) / (cell_s / 2) - 1


@inline
def _sample(lanes: RangeLanes) -> None:
    """Add each lane's step to its figures. A window's first step has no length."""
    sample_ranges(lanes.sight, lanes.tau, lanes.last)
    for lane in range(LANES):
        a, b = range_in(lanes.first, lane), range_in(lanes.last, lane)
        lanes.area[lane] += range_area(a, b)
        lanes.direct_km[lane] += abs(b.km - a.km) if a.tau != b.tau else 0.0
        lanes.least_km[lane] = min(lanes.least_km[lane], b.km)
        lanes.most_km[lane] = max(lanes.most_km[lane], b.km)
        lanes.peak_slope[lane] = max(lanes.peak_slope[lane], abs(b.slope))
        peaking = lanes.peaking[lane] = a.second_derivative * b.second_derivative < 0
        lanes.turning[lane] = (a.slope * b.slope < 0) & (not peaking)


@inline
def _step_on(lanes: RangeLanes) -> None:
    """Choose the next steps. Mark the lanes that are `over`, or `crossing` into another cell."""
    for lane in range(LANES):
        b, end_tau = range_in(lanes.last, lane), lanes.end_tau[lane]
        over = lanes.over[lane] = not b.tau < end_tau
        crossing = lanes.crossing[lane] = (b.tau == 1) & (not over)
        lanes.cell[lane] += crossing
        tau, end_tau = (-1.0, end_tau - 2) if crossing else (b.tau, end_tau)
        put_range(lanes.first, lane, Range(tau, b.km, b.slope, b.second_derivative, b.max_step))
        lanes.end_tau[lane], farthest = end_tau, min(end_tau, 1.0)
        lanes.tau[lane] = tau if over else min(tau + max(b.max_step, _SHORTEST_STEP), farthest)


@inline
def _change_windows(walk: Walk, lane: int, windows: Array[Window]) -> None:
    """Store the lane's figures in its window, and give the lane the next one, if any."""
    lanes = walk.range_lanes[0]
    if lanes.busy[lane]:
        window = windows[nonnegative(lanes.row[lane])]
        window.area, window.direct_km = lanes.area[lane], lanes.direct_km[lane]
        window.least_km = min(window.least_km, lanes.least_km[lane])
        window.most_km = max(window.most_km, lanes.most_km[lane])
        window.peak_slope = max(window.peak_slope, lanes.peak_slope[lane])
        lanes.done += 1
    lanes.busy[lane] = lanes.crossing[lane] = lanes.begun < len(windows)
    if lanes.busy[lane]:
        window, lanes.row[lane] = windows[nonnegative(lanes.begun)], lanes.begun
        lanes.begun += 1
        clear_figures(window)
        lanes.imager[lane], lanes.relay[lane] = window.imager, window.relay
        cell = lanes.cell[lane] = int(window.start_s / walk.cell_s)
        lanes.tau[lane] = _tau(window.start_s, cell, walk.cell_s)
        lanes.end_tau[lane] = _tau(window.end_s, cell, walk.cell_s)
        put_range(lanes.first, lane, Range(lanes.tau[lane], 0.0, 0.0, 0.0, 0.0))
        lanes.area[lane] = lanes.direct_km[lane] = lanes.peak_slope[lane] = 0.0
        lanes.least_km[lane], lanes.most_km[lane] = math.inf, 0.0
