"""The most valuable way through a set of gaps, exactly and in continuous time.

A slice's value is linear in its length. So in some best path every slice starts when its gap
opens or just after the slice before, and ends when its gap closes or just before the next slice.
Count the guard as part of a slice, and all those moments are a gap's start, or its end plus the
guard. A dynamic programme over these few nodes is therefore exact.
"""

from typing import NamedTuple

import numpy as np

from ...data.kernels.compiling import allocation_free, inline
from ...data.kernels.records import Array, Record, integers
from ..problem.capacity import insert_time
from .gaps import Gap
from .schedule import Schedule


class Node(Record):
    """The best path that is over by now. Its last slice is in `gap`, from `origin` to `closed`."""

    value: float
    volume_gbit: float
    gap: int
    origin: int
    closed: int


class OpenGap(Record):
    """The best node so far at which to enter a gap that is open."""

    gap: int
    node: int
    time_us: int
    value: float


class PathSlice(Record):
    gap: int
    start_us: int
    end_us: int
    volume_gbit: float


class PathSearch(NamedTuple):
    gaps: Array[Gap]
    order: Array[int]
    times: Array[int]
    nodes: Array[Node]
    open_gaps: Array[OpenGap]
    slices: Array[PathSlice]


def new_path_search(gaps: Array[Gap]) -> PathSearch:
    size = len(gaps)
    return PathSearch(
        gaps=gaps,
        order=integers(np.zeros(size, np.int64)),
        times=integers(np.zeros(2 * size, np.int64)),
        nodes=Node.zeros(2 * size),
        open_gaps=OpenGap.zeros(size),
        slices=PathSlice.zeros(2 * size),
    )


@allocation_free
def longest_path(schedule: Schedule, paths: PathSearch, count: int, enough: float) -> int:
    """The longest path through the first `count` gaps, stopping as soon as `enough` volume is sent.

    Returns the number of slices, which are in `paths.slices`, the latest first.
    """
    gaps, nodes, open_gaps, totals = paths.gaps, paths.nodes, paths.open_gaps, schedule.totals[0]
    moments = _sort_moments(paths, count, totals.guard_us)
    value, volume, closed = 0.0, 0.0, -1
    opened = active = 0
    for index in range(moments):
        node, time = nodes[index], paths.times[index]
        end = time - totals.guard_us
        totals.work += active + 1
        for place in range(active):
            entry = open_gaps[place]
            gap = gaps[entry.gap]
            reached = entry.value + gap.gain_per_us * (end - entry.time_us)
            if reached > value and end - entry.time_us >= gap.shortest_us:
                value, closed = reached, index
                node.gap, node.origin = entry.gap, entry.node
        if closed == index:
            sending = end - paths.times[node.origin] - totals.acquisition_us
            volume = nodes[node.origin].volume_gbit + sending * gaps[node.gap].rate_gbit_us
        node.value, node.volume_gbit, node.closed = value, volume, closed
        if volume >= enough:
            break

        place = 0
        while place < active:
            entry = open_gaps[place]
            gap = gaps[entry.gap]
            if gap.end_us <= end:
                active -= 1
                open_gaps[place] = open_gaps[active]
                continue
            staying = entry.value + gap.gain_per_us * (time - entry.time_us)
            if value - gap.cost > staying and gap.end_us - time >= gap.shortest_us:
                entry.node, entry.time_us, entry.value = index, time, value - gap.cost
            place += 1
        while opened < count and gaps[paths.order[opened]].start_us == time:
            entry = open_gaps[active]
            entry.gap, entry.node, entry.time_us = paths.order[opened], index, time
            entry.value = value - gaps[entry.gap].cost
            opened += 1
            active += 1

    slices_found = 0
    while closed >= 0:
        node, found = nodes[closed], paths.slices[slices_found]
        found.gap, found.start_us = node.gap, paths.times[node.origin]
        found.end_us = paths.times[closed] - totals.guard_us
        sending = found.end_us - found.start_us - totals.acquisition_us
        found.volume_gbit = sending * gaps[node.gap].rate_gbit_us
        closed = nodes[node.origin].closed
        slices_found += 1
    return slices_found


@inline
def _sort_moments(paths: PathSearch, count: int, guard: int) -> int:
    """Sort the gaps by start, and list the distinct nodes. Gaps come nearly in order."""
    gaps, order, times = paths.gaps, paths.order, paths.times
    moments = 0
    for index in range(count):
        place = index
        while place > 0 and gaps[order[place - 1]].start_us > gaps[index].start_us:
            order[place] = order[place - 1]
            place -= 1
        order[place] = index
        moments = insert_time(times, moments, gaps[index].start_us)
        moments = insert_time(times, moments, gaps[index].end_us + guard)
    return moments


@inline
def path_volume_gbit(paths: PathSearch, slices_found: int) -> float:
    volume = 0.0
    for index in range(slices_found):
        volume += paths.slices[index].volume_gbit
    return volume
