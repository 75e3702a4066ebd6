"""Where, inside one step of a window, the range turns or is steepest."""

from ...data.kernels.compiling import allocation_free, inline
from ...data.kernels.records import Record
from ..geometry.lanes import (
    LANES,
    Curves,
    Floats,
    Integers,
    curve_in,
    lanes_for,
    marked,
    natural,
    put_curve,
)
from ..geometry.ranges import Ranges, put_range, range_at, range_in

_TURN_TOLERANCE = 1e-5
_PEAK_TOLERANCE = 5e-4


class Turns(Record):
    """The steps that hold a turn, packed into lanes of their own from those of their `source`.

    `left` and `right` close in on a root of the bend or of the slope, whose values go with them.
    `tried` is the range at `tau`.
    """

    source: Integers
    sight: Curves
    at_left: Floats
    at_right: Floats
    left: Floats
    right: Floats
    tau: Floats
    turn_km: Floats
    tried: Ranges


@inline
def _pack(turns: Turns, sight: Curves, starts: Ranges, ends: Ranges, of_bend: bool) -> int:
    """Take the steps in which the bend, or else the slope, changes its sign."""
    for lane in range(LANES):
        a, b = range_in(starts, lane), range_in(ends, lane)
        turns.source[lane] = (a.bend * b.bend if of_bend else a.slope * b.slope) < 0
    count = marked(turns.source)
    for lane in range(count):
        source = natural(turns.source[lane])
        a, b = range_in(starts, source), range_in(ends, source)
        put_curve(turns.sight, lane, curve_in(sight, source))
        turns.left[lane], turns.at_left[lane] = a.tau, a.bend if of_bend else a.slope
        turns.right[lane], turns.at_right[lane] = b.tau, b.bend if of_bend else b.slope
    return count


@inline
def _chord_root(turns: Turns, lane: int) -> float:
    left, at_left = turns.left[lane], turns.at_left[lane]
    return left + (turns.right[lane] - left) * at_left / (at_left - turns.at_right[lane])


@inline
def _try(turns: Turns, count: int) -> None:
    for lane in range(lanes_for(count)):
        put_range(turns.tried, lane, range_at(curve_in(turns.sight, lane), turns.tau[lane]))


@allocation_free
def find_steepest(turns: Turns, sight: Curves, starts: Ranges, ends: Ranges, out: Ranges) -> None:
    """The range where its slope turns. In a step whose bend keeps its sign, that at the end."""
    for lane in range(LANES):
        put_range(out, lane, range_in(ends, lane))
    count = unsettled = _pack(turns, sight, starts, ends, True)
    while unsettled:
        for lane in range(lanes_for(count)):
            turns.tau[lane] = _chord_root(turns, lane)
        _try(turns, count)
        unsettled = 0
        for lane in range(lanes_for(count)):
            here = range_in(turns.tried, lane)
            left, at_left = turns.left[lane], turns.at_left[lane]
            right, at_right = turns.right[lane], turns.at_right[lane]
            before = (here.bend < 0) == (at_left < 0)
            left, at_left = (here.tau, here.bend) if before else (left, at_left)
            right, at_right = (right, at_right) if before else (here.tau, here.bend)
            # About twice what the slope has left to gain.
            gain = here.bend**2 * (right - left) / abs(at_left - at_right)
            if (gain > _PEAK_TOLERANCE * abs(here.slope) + 1e-9) & (lane < count):
                turns.left[lane], turns.at_left[lane] = left, at_left
                turns.right[lane], turns.at_right[lane] = right, at_right
                unsettled += 1
    for lane in range(count):
        put_range(out, natural(turns.source[lane]), range_in(turns.tried, lane))


@allocation_free
def find_turning_km(turns: Turns, sight: Curves, starts: Ranges, ends: Ranges, out: Floats) -> None:
    """The range at which it turns, by Newton's method. In a step with no turn, that at the end."""
    for lane in range(LANES):
        out[lane] = range_in(ends, lane).km
    count = unsettled = _pack(turns, sight, starts, ends, False)
    for lane in range(lanes_for(count)):
        turns.tau[lane] = _chord_root(turns, lane)
    while unsettled:
        _try(turns, count)
        unsettled = 0
        for lane in range(lanes_for(count)):
            here = range_in(turns.tried, lane)
            left, tau, right = turns.left[lane], here.tau, turns.right[lane]
            before = (here.slope < 0) == (turns.at_left[lane] < 0)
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
        out[natural(turns.source[lane])] = turns.turn_km[lane]
