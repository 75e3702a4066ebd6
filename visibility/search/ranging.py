"""The windows' range statistics.

A window is walked in steps that are short beside the time the geometry takes to change. The
mean of |range rate| is the distance travelled in range, which needs only the turning points.
Windows walk side by side in lanes, a step in each round. An idle lane takes steps of no length.
"""

import math
from typing import NamedTuple

from ...data.kernels.compiling import allocation_free, inline
from ...data.kernels.records import Array, Int32, Record
from ..constraints.conditions import Cause
from ..geometry.curves import between
from ..geometry.lanes import LANES, Curves, Floats, Integers, curve_in, marked, natural, put_curve
from ..geometry.ranges import Range, Ranges, put_range, range_area, range_at, range_in
from ..motion.grid import Cell
from .turns import Turns, find_steepest, find_turning_km

_SHORTEST_STEP = 1e-4


class Window(Record):
    """A span of two tracks, and its figures. `area` and `peak_slope` are in km and tau."""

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


class Walkers(Record):
    """A `busy` lane holds window `row`, its figures so far, and its step from `first` to `tau`.

    `last` is the range at `tau`, and `steepest` splits the step where the slope turns.
    """

    begun: int  # the windows that have been given a lane
    done: int
    busy: Integers
    row: Integers
    imager: Integers
    relay: Integers
    cell: Integers
    end_s: Floats
    sight: Curves
    tau: Floats
    first: Ranges
    steepest: Ranges
    last: Ranges
    turn_km: Floats
    over: Integers
    crossing: Integers
    area: Floats
    least_km: Floats
    most_km: Floats
    travelled_km: Floats
    peak_slope: Floats


class Walk(NamedTuple):
    imagers: Array[Array[Cell]]
    relays: Array[Array[Cell]]
    cell_s: float
    walkers: Array[Walkers]
    turns: Array[Turns]


@allocation_free
def measure(walk: Walk, windows: Array[Window], to_the_end: bool) -> None:
    """Walk while there are windows enough to keep the lanes busy, or else until all are done."""
    lanes, turns = walk.walkers[0], walk.turns[0]
    while lanes.done < len(windows) if to_the_end else lanes.begun + LANES // 2 <= len(windows):
        _sample(lanes)
        find_steepest(turns, lanes.sight, lanes.first, lanes.last, lanes.steepest)
        # On either side of its steepest, the slope has one root at most.
        for starts, ends in (lanes.first, lanes.steepest), (lanes.steepest, lanes.last):
            _add(lanes, turns, starts, ends)
        _step_on(lanes, walk.cell_s)
        for index in range(marked(lanes.over)):
            _change_windows(walk, natural(lanes.over[index]), windows)
        for index in range(marked(lanes.crossing)):
            lane = natural(lanes.crossing[index])
            cell = natural(lanes.cell[lane])
            own = walk.imagers[natural(lanes.imager[lane])][cell]
            other = walk.relays[natural(lanes.relay[lane])][cell]
            put_curve(lanes.sight, lane, between(own.position_km, other.position_km))


@inline
def _tau(time_s: float, cell: int, cell_s: float) -> float:
    return (time_s - cell * cell_s) / (cell_s / 2) - 1


@inline
def _sample(lanes: Walkers) -> None:
    """A window's first step has no length, and only finds the range at its start."""
    for lane in range(LANES):
        a, b = range_in(lanes.first, lane), range_at(curve_in(lanes.sight, lane), lanes.tau[lane])
        first_km = b.km if a.tau == b.tau else a.km
        put_range(lanes.first, lane, Range(a.tau, first_km, a.slope, a.bend, a.reach))
        put_range(lanes.last, lane, b)
        lanes.area[lane] += range_area(a, b)


@inline
def _add(lanes: Walkers, turns: Turns, starts: Ranges, ends: Ranges) -> None:
    find_turning_km(turns, lanes.sight, starts, ends, lanes.turn_km)
    for lane in range(LANES):
        a, turn_km, b = range_in(starts, lane), lanes.turn_km[lane], range_in(ends, lane)
        lanes.travelled_km[lane] += abs(turn_km - a.km) + abs(b.km - turn_km)
        lanes.least_km[lane] = min(lanes.least_km[lane], turn_km, b.km)
        lanes.most_km[lane] = max(lanes.most_km[lane], turn_km, b.km)
        lanes.peak_slope[lane] = max(lanes.peak_slope[lane], abs(b.slope))


@inline
def _step_on(lanes: Walkers, cell_s: float) -> None:
    """Choose the next steps. Mark the lanes that are `over`, or `crossing` into another cell."""
    for lane in range(LANES):
        b, end_s = range_in(lanes.last, lane), lanes.end_s[lane]
        over = lanes.over[lane] = not b.tau < _tau(end_s, lanes.cell[lane], cell_s)
        crossing = lanes.crossing[lane] = (b.tau == 1) & (not over)
        lanes.cell[lane] += crossing
        tau = -1.0 if crossing else b.tau
        put_range(lanes.first, lane, Range(tau, b.km, b.slope, b.bend, b.reach))
        farthest = min(_tau(end_s, lanes.cell[lane], cell_s), 1.0)
        lanes.tau[lane] = tau if over else min(tau + max(b.reach, _SHORTEST_STEP), farthest)


@inline
def _change_windows(walk: Walk, lane: int, windows: Array[Window]) -> None:
    """Hand in the lane's figures, and give it the next window if one is waiting."""
    lanes = walk.walkers[0]
    if lanes.busy[lane]:
        window = windows[lanes.row[lane]]
        window.area, window.travelled_km = lanes.area[lane], lanes.travelled_km[lane]
        window.least_km, window.most_km = lanes.least_km[lane], lanes.most_km[lane]
        window.peak_slope = lanes.peak_slope[lane]
        lanes.done += 1
    lanes.busy[lane] = lanes.crossing[lane] = lanes.begun < len(windows)
    if lanes.busy[lane]:
        window, lanes.row[lane] = windows[lanes.begun], lanes.begun
        lanes.begun += 1
        lanes.imager[lane], lanes.relay[lane] = window.imager, window.relay
        lanes.cell[lane], lanes.end_s[lane] = int(window.start_s / walk.cell_s), window.end_s
        lanes.tau[lane] = _tau(window.start_s, lanes.cell[lane], walk.cell_s)
        put_range(lanes.first, lane, Range(lanes.tau[lane], 0.0, 0.0, 0.0, 0.0))
        lanes.area[lane] = lanes.travelled_km[lane] = lanes.peak_slope[lane] = 0.0
        lanes.least_km[lane], lanes.most_km[lane] = math.inf, 0.0
