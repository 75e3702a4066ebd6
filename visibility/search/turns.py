"""Where, inside one step of a window, the range turns or is steepest."""

from ...data.kernels.compiling import allocation_free, inline
from ...data.kernels.records import Record
from ..geometry.lanes import LANES, Curves, Floats, Integers, curve_in, lanes_for, marked, put_curve
from ..geometry.ranges import Ranges, put_range, range_at, range_in

_TURN_TOLERANCE = 1e-5
_PEAK_TOLERANCE = 5e-4


class Turns(Record):
    """The steps that hold a turn, packed into lanes of their own from those of their `source`.

    A step runs from `low` to `high`. Those close in on its steepest, or else `left` and `right`
    close in on its turn.
    """

    source: Integers
    sight: Curves
    low: Ranges
    high: Ranges
    steepest: Ranges
    left: Floats
    tau: Floats
    right: Floats
    turn_km: Floats


@inline
def _pack(turns: Turns, sight: Curves, starts: Ranges, ends: Ranges) -> int:
    """Take the steps whose lanes are marked in `source`."""
    count = marked(turns.source)
    for lane in range(count):
        source = turns.source[lane]
        put_curve(turns.sight, lane, curve_in(sight, source))
        put_range(turns.low, lane, range_in(starts, source))
        put_range(turns.high, lane, range_in(ends, source))
    return count


@allocation_free
def find_steepest(turns: Turns, sight: Curves, starts: Ranges, ends: Ranges, out: Ranges) -> None:
    """The range where its slope turns. In a step whose bend keeps its sign, that at the end."""
    for lane in range(LANES):
        turns.source[lane] = range_in(starts, lane).bend * range_in(ends, lane).bend < 0
        put_range(out, lane, range_in(ends, lane))
    count = unsettled = _pack(turns, sight, starts, ends)
    while unsettled:
        unsettled = 0
        for lane in range(lanes_for(count)):
            a, b = range_in(turns.low, lane), range_in(turns.high, lane)
            tau = a.tau + (b.tau - a.tau) * a.bend / (a.bend - b.bend)
            here = range_at(curve_in(turns.sight, lane), tau)
            put_range(turns.steepest, lane, here)
            a, b = (here, b) if (here.bend < 0) == (a.bend < 0) else (a, here)
            # About twice what the slope has left to gain.
            gain = here.bend**2 * (b.tau - a.tau) / abs(a.bend - b.bend)
            if (gain > _PEAK_TOLERANCE * abs(here.slope) + 1e-9) & (lane < count):
                put_range(turns.low, lane, a)
                put_range(turns.high, lane, b)
                unsettled += 1
    for lane in range(count):
        put_range(out, turns.source[lane], range_in(turns.steepest, lane))


@allocation_free
def find_turning_km(turns: Turns, sight: Curves, starts: Ranges, ends: Ranges, out: Floats) -> None:
    """The range at which it turns, by Newton's method. In a step with no turn, that at the end."""
    for lane in range(LANES):
        turns.source[lane] = range_in(starts, lane).slope * range_in(ends, lane).slope < 0
        out[lane] = range_in(ends, lane).km
    count = unsettled = _pack(turns, sight, starts, ends)
    for lane in range(count):
        a, b = range_in(turns.low, lane), range_in(turns.high, lane)
        turns.left[lane], turns.right[lane] = a.tau, b.tau
        turns.tau[lane] = a.tau + (b.tau - a.tau) * a.slope / (a.slope - b.slope)
    while unsettled:
        unsettled = 0
        for lane in range(lanes_for(count)):
            left, tau, right = turns.left[lane], turns.tau[lane], turns.right[lane]
            here = range_at(curve_in(turns.sight, lane), tau)
            before = (here.slope < 0) == (range_in(turns.low, lane).slope < 0)
            left, right = (tau, right) if before else (left, tau)
            step = -here.slope / here.bend
            near = abs(step) < 0.003 * min(here.reach, 1.0)  # enough for a parabola's vertex
            turns.turn_km[lane] = here.km + here.slope * step / 2 if near else here.km
            going = (not near) & (right - left >= _TURN_TOLERANCE) & (lane < count)
            onward = (
                tau + step if (left < tau + step) & (tau + step < right) else (left + right) / 2
            )
            turns.left[lane], turns.right[lane] = left, right
            turns.tau[lane] = onward if going else tau
            unsettled += going
    for lane in range(count):
        out[turns.source[lane]] = turns.turn_km[lane]
