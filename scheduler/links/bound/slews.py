"""The imagers' most profit at given prices, when they must also turn between links.

`paths.py` allows only the guard between links, which is quick enough to search for prices with.
This runs once, at the best prices found. It cuts time into short slots, and rounds everything
within a slot in the imager's favour, so that the result is still an upper bound.
"""

import math
from typing import NamedTuple

import numpy as np

from ....data.kernels.compiling import allocation_free, inline
from ....data.kernels.records import Array, Record, floats, integers
from ...problem.pointing import NO_TRACK, Direction, Pointing, angle_rad, direction_at
from ...problem.records import US
from ..tuning import LONGEST_PRICED_SLEW_S, LONGEST_SLOT_S, SHORTEST_SLOT_S
from .paths import Arc, Network, end_charge, price_integral, start_charge

# The verifier forgives a slew that is 0.01 degrees short. This is a little more.
_FORGIVEN_RAD = 2e-4


class _Slot(Record):
    """One slot of one window. A link from slot i to slot j earns at most `ends[j] - starts[i]`."""

    starts: float
    ends: float
    best: float  # the most profit of a plan whose last link is in this window, and has ended
    x: float
    y: float
    z: float
    spread_rad: float  # how far the line of sight may be from (x, y, z) during the slot


class _Span(Record):
    """A window's slots, which are numbered from 1970: slot k is `slots[offset + k]`."""

    first: int
    last: int
    offset: int
    track: int
    entered: float  # the most profit before a link in it, less that link's `starts`
    turn_us: float  # the most by which the time to turn from it can change between two slots


class _Grid(NamedTuple):
    spans: Array[_Span]
    slots: Array[_Slot]
    best: Array[float]  # by slot, from the imager's first: the most profit of a plan that has ended
    recent: Array[int]
    slot_us: int
    guard_us: int
    longest_slew_us: int


def most_profit_with_slews(network: Network, pointing: Pointing, steps: float) -> float:
    """An upper bound, found in about this many steps. It is infinite if they are too few."""
    arcs, times_us = network.arcs, network.nodes["time_us"]
    start_us, end_us = times_us[arcs["first"]], times_us[arcs["last"]] - network.guard_us
    slot_us = _slot_us(network, steps)
    # Each slot may end one link and start another, so two handovers must not fit into one.
    shortest_us = max(network.guard_us, network.shortest_acquisition_us)
    if slot_us > min(LONGEST_SLOT_S * US, shortest_us):
        return math.inf
    profit, first_arc = 0.0, np.searchsorted(arcs["first"], network.first_node)
    for own in map(slice, first_arc[:-1], first_arc[1:]):
        if not len(spans := _Span.zeros(len(arcs[own]))):
            continue
        spans["first"], spans["last"] = start_us[own] // slot_us, end_us[own] // slot_us
        counts, spans["track"] = spans["last"] + 1 - spans["first"], arcs["track"][own]
        spans["offset"] = np.cumsum(counts) - counts - spans["first"]
        slew_us = math.pi * pointing.tracks["slew_us_per_rad"][spans["track"]].max()
        grid = _Grid(
            spans=spans,
            slots=_Slot.zeros(counts.sum()),
            best=floats(np.zeros(spans["last"].max() + 1 - spans["first"][0])),
            recent=integers(np.zeros(len(spans), np.int64)),
            slot_us=slot_us,
            guard_us=network.guard_us,
            longest_slew_us=max(network.guard_us, int(min(slew_us, LONGEST_PRICED_SLEW_S * US))),
        )
        profit += _most_profit(network, pointing, arcs[own], grid)
    return profit * (1 + 1e-9)


def _slot_us(network: Network, steps: float) -> int:
    """A slot costs a step for each pair of windows that are open in it."""
    arcs, nodes = network.arcs, len(network.nodes)
    opened, closed = (np.bincount(arcs[edge], minlength=nodes) for edge in ("first", "last"))
    open_arcs = np.cumsum(opened - closed)[:-1].astype(float)
    pairs_us = open_arcs * (open_arcs + 2) @ np.diff(network.nodes["time_us"])
    return int(max(SHORTEST_SLOT_S * US, pairs_us / steps))


@allocation_free
def _most_profit(network: Network, pointing: Pointing, arcs: Array[Arc], grid: _Grid) -> float:
    spans, opened, count, best = grid.spans, 0, 0, 0.0
    for number in range(len(spans)):
        _fill_slots(network, pointing, arcs[number], spans[number], grid)
    for slot in range(spans[0].first, spans[0].first + len(grid.best)):
        while opened < len(spans) and spans[opened].first == slot:
            grid.recent[count], opened, count = opened, opened + 1, count + 1
        forgotten = _latest_end(grid, slot, grid.longest_slew_us)
        for place in range(count - 1, -1, -1):
            if spans[grid.recent[place]].last < forgotten:
                count -= 1
                grid.recent[place] = grid.recent[count]
        best = _end_links(grid, count, slot, best)
        for number in grid.recent[:count]:
            if slot <= spans[number].last:
                _start_link(pointing, grid, count, spans[number], slot)
        best = _end_links(grid, count, slot, best)
    return best


@allocation_free
def _fill_slots(network: Network, pointing: Pointing, arc: Arc, span: _Span, grid: _Grid) -> None:
    opens_us = network.nodes[arc.first].time_us
    closes_us = network.nodes[arc.last].time_us - network.guard_us
    start_step = end_step = arc.first_step
    start_interval = end_interval = network.steps[arc.first_step].interval
    span.entered, since = -np.inf, direction_at(pointing, span.track, opens_us)
    for number in range(span.first, span.last + 1):
        slot, early_us = grid.slots[span.offset + number], max(number * grid.slot_us, opens_us)
        late_us = min((number + 1) * grid.slot_us, closes_us)
        sends_us = early_us + arc.acquisition_us
        earned, start_step, start_interval = _earned(network, start_step, start_interval, sends_us)
        slot.starts = earned - start_charge(network, arc, late_us // network.cell_us, late_us)
        earned, end_step, end_interval = _earned(network, end_step, end_interval, late_us)
        slot.ends = earned - end_charge(network, arc, early_us // network.cell_us, early_us)
        slot.best = -np.inf

        until = direction_at(pointing, span.track, late_us)
        x, y, z = since.x + until.x, since.y + until.y, since.z + until.z
        length = max(math.sqrt(x * x + y * y + z * z), 1e-9)
        slot.x, slot.y, slot.z = x / length, y / length, z / length
        # A little over half of the angle, as the line of sight does not keep to a great circle.
        slot.spread_rad = 0.6 * angle_rad(since, until) + since.error_rad + until.error_rad
        turn_us = 3 * slot.spread_rad * pointing.tracks[span.track].slew_us_per_rad
        span.turn_us, since = max(span.turn_us, turn_us), until


@inline
def _earned(network: Network, step: int, interval: int, time_us: int) -> tuple[float, int, int]:
    """What a window has earned by this time, and the step and the price interval that it is in."""
    while network.steps[step].end_us <= time_us:
        step += 1
    while network.intervals[interval].end_us <= time_us:
        interval += 1
    own, integral = network.steps[step], price_integral(network.intervals[interval], time_us)
    return own.offset + own.rate_gbit_us * integral, step, interval


@allocation_free
def _end_links(grid: _Grid, count: int, number: int, best: float) -> float:
    for place in range(count):
        span = grid.spans[grid.recent[place]]
        if number <= span.last:
            slot = grid.slots[span.offset + number]
            slot.best = span.entered + slot.ends
            if number > span.first:
                slot.best = max(slot.best, grid.slots[span.offset + number - 1].best)
            best = max(best, slot.best)
    grid.best[number - grid.spans[0].first] = best
    return best


@inline
def _latest_end(grid: _Grid, number: int, gap_us: float) -> int:
    """The last slot in which a link could end, to be this long before some start in this slot."""
    return number + 1 - max(math.ceil(gap_us / grid.slot_us), 1)


@inline
def _best_by(grid: _Grid, number: int) -> float:
    return grid.best[number - grid.spans[0].first] if number >= grid.spans[0].first else 0.0


@inline
def _start_link(pointing: Pointing, grid: _Grid, count: int, span: _Span, number: int) -> None:
    """Find the best plan after which a link could start in this slot of the span."""
    slot, latest = grid.slots[span.offset + number], _latest_end(grid, number, grid.guard_us)
    to_beat = span.entered + slot.starts
    if _best_by(grid, latest) <= to_beat:
        return
    any_slew = _latest_end(grid, number, grid.longest_slew_us)
    best = max(to_beat, _best_by(grid, latest if span.track == NO_TRACK else any_slew))
    towards = Direction(slot.x, slot.y, slot.z, slot.spread_rad + _FORGIVEN_RAD)
    us_per_rad = pointing.tracks[span.track].slew_us_per_rad
    for place in range(count):
        other = grid.spans[grid.recent[place]]
        end = min(latest, other.last)
        while end >= other.first and grid.slots[other.offset + end].best > best:
            left = grid.slots[other.offset + end]
            angle = angle_rad(Direction(left.x, left.y, left.z, 0.0), towards)
            needed_us = (angle - left.spread_rad - towards.error_rad) * us_per_rad
            short_us = needed_us - (number + 1 - end) * grid.slot_us
            if short_us <= 0 or other.track == NO_TRACK:
                best = left.best
                break
            # Each slot back adds its length to the gap, and takes at most `turn_us` off the slew.
            end -= max(int(short_us / (grid.slot_us + other.turn_us)), 1)
    span.entered = max(span.entered, best - slot.starts)
