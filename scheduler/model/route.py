"""The most valuable way through a set of gaps, exactly and in continuous time.

A slice's value is linear in its length. So in some best route every slice starts when its gap
opens or just after the slice before, and ends when its gap closes or just before the next slice.
Count the guard as part of a slice, and all those moments are a gap's start, or its end plus the
guard. A dynamic programme over these few nodes is therefore exact.
"""

from typing import NamedTuple

import numpy as np

from ...data.kernels.compiling import allocation_free, inline
from .board import Board
from .records import Records, record

# The best route that is over by a node. Its last slice is in `gap`, from node `origin` to `closed`.
_NODE = record(value="f8", volume="f8", gap="i8", origin="i8", closed="i8")
# The best node so far at which to enter a gap that is open.
_ENTRY = record(gap="i8", node="i8", time="i8", value="f8")
_LEG = record(gap="i8", start="i8", end="i8", volume="f8")


class Router(NamedTuple):
    gaps: Records
    order: np.ndarray
    times: np.ndarray
    nodes: Records
    entries: Records
    legs: Records


def new_router(gaps: Records) -> Router:
    size = len(gaps)
    return Router(
        gaps=gaps,
        order=np.zeros(size, np.int64),
        times=np.zeros(2 * size, np.int64),
        nodes=np.zeros(2 * size, _NODE),
        entries=np.zeros(size, _ENTRY),
        legs=np.zeros(2 * size, _LEG),
    )


@allocation_free
def best_route(board: Board, router: Router, count: int, enough: float) -> int:
    """Route through the first `count` gaps, stopping as soon as `enough` volume is sent.

    Returns the number of slices, which are in `router.legs`, the latest first.
    """
    gaps, nodes, entries, state = router.gaps, router.nodes, router.entries, board.state[0]
    moments = _sort_moments(router, count, state.guard)
    value, volume, closed = 0.0, 0.0, -1
    opened = active = 0
    for index in range(moments):
        node, time = nodes[index], router.times[index]
        end = time - state.guard
        state.work += active + 1
        for place in range(active):
            entry = entries[place]
            gap = gaps[entry.gap]
            reached = entry.value + gap.gain * (end - entry.time)
            if reached > value and end - entry.time >= gap.shortest:
                value, closed = reached, index
                node.gap, node.origin = entry.gap, entry.node
        if closed == index:
            sending = end - router.times[node.origin] - state.acquisition
            volume = nodes[node.origin].volume + sending * gaps[node.gap].rate
        node.value, node.volume, node.closed = value, volume, closed
        if volume >= enough:
            break

        place = 0
        while place < active:
            entry = entries[place]
            gap = gaps[entry.gap]
            if gap.end <= end:
                active -= 1
                entries[place] = entries[active]
                continue
            staying = entry.value + gap.gain * (time - entry.time)
            if value - gap.cost > staying and gap.end - time >= gap.shortest:
                entry.node, entry.time, entry.value = index, time, value - gap.cost
            place += 1
        while opened < count and gaps[router.order[opened]].start == time:
            entry = entries[active]
            entry.gap, entry.node, entry.time = router.order[opened], index, time
            entry.value = value - gaps[entry.gap].cost
            opened += 1
            active += 1

    legs = 0
    while closed >= 0:
        node, leg = nodes[closed], router.legs[legs]
        leg.gap, leg.start = node.gap, router.times[node.origin]
        leg.end = router.times[closed] - state.guard
        leg.volume = (leg.end - leg.start - state.acquisition) * gaps[node.gap].rate
        closed = nodes[node.origin].closed
        legs += 1
    return legs


@inline
def _sort_moments(router: Router, count: int, guard: int) -> int:
    """Sort the gaps by start, and list the distinct nodes. Gaps come nearly in order."""
    gaps, order, times = router.gaps, router.order, router.times
    moments = 0
    for index in range(count):
        place = index
        while place > 0 and gaps[order[place - 1]].start > gaps[index].start:
            order[place] = order[place - 1]
            place -= 1
        order[place] = index
        moments = _insert(times, moments, gaps[index].start)
        moments = _insert(times, moments, gaps[index].end + guard)
    return moments


@inline
def _insert(times: np.ndarray, size: int, time: int) -> int:
    place = size
    while place > 0 and times[place - 1] > time:
        place -= 1
    if place > 0 and times[place - 1] == time:
        return size
    for index in range(size, place, -1):
        times[index] = times[index - 1]
    times[place] = time
    return size + 1


@inline
def route_volume(router: Router, legs: int) -> float:
    volume = 0.0
    for index in range(legs):
        volume += router.legs[index].volume
    return volume
