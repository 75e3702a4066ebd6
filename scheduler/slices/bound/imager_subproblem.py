"""Each imager's most profitable plan at given prices, with no volume caps or relay conflicts."""

from functools import reduce
from typing import NamedTuple

import numpy as np

from ....data.kernels.compiling import allocation_free, inline
from ....data.kernels.records import Array, Int32, Record
from ....data.threads import available_cores, map_on_threads
from ...pricing.cells import UNPRICED
from .network import Network

# Fewer take less time than a thread takes to start.
_ARCS_PER_THREAD = 20_000


class OpenArc(Record):
    """An arc that is open, and the best node so far at which to enter it."""

    arc: Int32
    last: Int32
    node: int
    base: int
    gain_per_us: float
    value: float


class Best(Record):
    """The best plan that is over by now. Its last slice is on `arc`, from `origin` to `closed`."""

    value: float
    arc: Int32
    origin: Int32
    closed: Int32


class CellPrice(Record):
    """What a relay charges for each microsecond in a cell, and for all the cells before it."""

    per_us: float
    before: float


class Usage(NamedTuple):
    profit: float
    volumes_gbit: np.ndarray  # by task
    times_us: np.ndarray  # by cell


@inline
def charge_until(cell_prices: Array[CellPrice], base: int, cell: int, offset: float) -> float:
    """The running total of a relay's charges. A slice pays the difference between its ends."""
    if base == UNPRICED:
        return 0.0
    return cell_prices[base + cell].before + cell_prices[base + cell].per_us * offset


def relaxed_demand(
    network: Network, task_price: np.ndarray, cell_prices: Array[CellPrice]
) -> Usage:
    """Imagers are independent, so a large network's are shared among threads."""
    best, imagers = Best.zeros(len(network.nodes)), len(network.first_node) - 1
    profits, volumes_gbit = np.zeros(imagers), np.zeros(len(task_price))
    workers = min(available_cores(), 1 + len(network.arcs) // _ARCS_PER_THREAD)

    def times_of(worker: int) -> np.ndarray:
        own, open_arcs = np.arange(worker, imagers, workers), OpenArc.zeros(len(network.arcs))
        found = _Found(profits, volumes_gbit, np.zeros(len(cell_prices)))
        to_beat = np.zeros(network.windows)
        _longest_paths(network, own, task_price, cell_prices, to_beat, best, open_arcs, found)
        return found.times_us

    # Times are whole numbers and profits are added in order, so threads change no sum.
    times_us = reduce(np.add, map_on_threads(times_of, range(workers), workers))
    return Usage(float(np.cumsum(profits)[-1]), volumes_gbit, times_us)


class _Found(NamedTuple):
    profits: np.ndarray  # by imager
    volumes_gbit: np.ndarray
    times_us: np.ndarray


@allocation_free
def _longest_paths(
    network: Network,
    imagers: np.ndarray,
    task_price: np.ndarray,
    cell_prices: Array[CellPrice],
    price_to_beat: np.ndarray,
    best: Array[Best],
    open_arcs: Array[OpenArc],
    found: _Found,
) -> None:
    arcs, nodes, (profits, volumes, times) = network.arcs, network.nodes, found
    # In a window, no task need be tried that pays less than one which spans all of it.
    for arc in arcs:
        if arc.spans_window:
            price_to_beat[arc.window] = max(price_to_beat[arc.window], task_price[arc.task])

    opened = 0
    for imager in imagers:
        first, beyond = network.first_node[imager], network.first_node[imager + 1]
        while opened < len(arcs) and arcs[opened].first < first:
            opened += 1
        value, closed, active, origin = 0.0, -1, 0, first
        for index in range(first, beyond):
            node = nodes[index]
            # A slice that ends here must have started an acquisition ago or more.
            latest = node.time_us - network.guard_us - network.acquisition_us
            while origin < index and nodes[origin].time_us <= latest:
                while opened < len(arcs) and arcs[opened].first == origin:
                    arc, entry = arcs[opened], open_arcs[active]
                    entry.arc, entry.last, entry.base = opened, arc.last, arc.base
                    entry.gain_per_us = task_price[arc.task] * arc.rate_gbit_us
                    entry.value = -np.inf
                    outbid = task_price[arc.task] < price_to_beat[arc.window]
                    active += entry.gain_per_us > 0 and not outbid
                    opened += 1
                start, held = nodes[origin], best[origin].value
                elapsed = float(start.time_us - nodes[first].time_us)
                for place in range(active):
                    entry = open_arcs[place]
                    entered = held - entry.gain_per_us * elapsed
                    entered += charge_until(
                        cell_prices, entry.base, start.start_cell, start.start_offset_us
                    )
                    entry.node = origin if entered > entry.value else entry.node
                    entry.value = max(entry.value, entered)
                origin += 1

            elapsed = float(latest - nodes[first].time_us)
            for place in range(active - 1, -1, -1):
                entry = open_arcs[place]
                reached = entry.value + entry.gain_per_us * elapsed
                reached -= charge_until(cell_prices, entry.base, node.end_cell, node.end_offset_us)
                if reached > value:
                    value, closed = reached, index
                    best[index].arc, best[index].origin = entry.arc, entry.node
                if entry.last == index:
                    active -= 1
                    open_arcs[place] = open_arcs[active]
            best[index].value, best[index].closed = value, closed

        profits[imager] = value
        while closed >= 0:
            arc, origin = arcs[best[closed].arc], best[closed].origin
            start, end = nodes[origin].time_us, nodes[closed].time_us - network.guard_us
            volumes[arc.task] += (end - start - network.acquisition_us) * arc.rate_gbit_us
            if arc.base != UNPRICED:
                length = network.cell_us
                for cell in range(nodes[origin].start_cell, nodes[closed].end_cell + 1):
                    held_us = min(end, (cell + 1) * length) - max(start, cell * length)
                    times[arc.base + cell] += held_us
            closed = best[origin].closed
