"""Each imager's most profitable plan at given prices, with no volume caps or relay conflicts."""

from typing import NamedTuple

import numpy as np

from ...data.kernels.compiling import inline, kernel
from ..model.records import Records, record
from .cells import UNPRICED
from .network import Network

# An arc that is open, and the best node so far at which to enter it.
_ENTRY = record(arc="i4", last="i4", node="i8", base="i8", gain="f8", value="f8")
# The best plan that is over by a node. Its last slice is on `arc`, from node `origin` to `closed`.
_BEST = record(value="f8", arc="i4", origin="i4", closed="i4")
# What a relay charges for each microsecond in a cell, and for all the cells before it.
TARIFF = record(price="f8", before="f8")


class Demand(NamedTuple):
    profit: float
    volumes: np.ndarray  # by task
    times: np.ndarray  # by cell


@inline
def charge_until(tariff: Records, base: int, cell: int, offset: float) -> float:
    """The running total of a relay's charges. A slice pays the difference between its ends."""
    if base == UNPRICED:
        return 0.0
    return tariff[base + cell].before + tariff[base + cell].price * offset


@kernel
def relaxed_demand(network: Network, task_price: np.ndarray, tariff: Records) -> Demand:
    arcs, nodes = network.arcs, network.nodes
    # In a window, no task need be tried that pays less than one which spans all of it.
    going_price = np.zeros(network.windows)
    for arc in arcs:
        if arc.whole:
            going_price[arc.window] = max(going_price[arc.window], task_price[arc.task])

    best: Records = np.empty(len(nodes), _BEST)
    entries: Records = np.empty(len(arcs), _ENTRY)
    volumes, times = np.zeros(len(task_price)), np.zeros(len(tariff))
    profit, opened = 0.0, 0
    for imager in range(len(network.first_node) - 1):
        first, beyond = network.first_node[imager], network.first_node[imager + 1]
        value, closed, active, origin = 0.0, -1, 0, first
        for index in range(first, beyond):
            node = nodes[index]
            # A slice that ends here must have started an acquisition ago or more.
            latest = node.time - network.guard - network.acquisition
            while origin < index and nodes[origin].time <= latest:
                while opened < len(arcs) and arcs[opened].first == origin:
                    arc, entry = arcs[opened], entries[active]
                    entry.arc, entry.last, entry.base = opened, arc.last, arc.base
                    entry.gain, entry.value = task_price[arc.task] * arc.rate, -np.inf
                    active += entry.gain > 0 and task_price[arc.task] >= going_price[arc.window]
                    opened += 1
                start, held = nodes[origin], best[origin].value
                elapsed = float(start.time - nodes[first].time)
                for place in range(active):
                    entry = entries[place]
                    entered = held - entry.gain * elapsed
                    entered += charge_until(
                        tariff, entry.base, start.start_cell, start.start_offset
                    )
                    entry.node = origin if entered > entry.value else entry.node
                    entry.value = max(entry.value, entered)
                origin += 1

            elapsed = float(latest - nodes[first].time)
            for place in range(active - 1, -1, -1):
                entry = entries[place]
                reached = entry.value + entry.gain * elapsed
                reached -= charge_until(tariff, entry.base, node.end_cell, node.end_offset)
                if reached > value:
                    value, closed = reached, index
                    best[index].arc, best[index].origin = entry.arc, entry.node
                if entry.last == index:
                    active -= 1
                    entries[place] = entries[active]
            best[index].value, best[index].closed = value, closed

        profit += value
        while closed >= 0:
            arc, origin = arcs[best[closed].arc], best[closed].origin
            start, end = nodes[origin].time, nodes[closed].time - network.guard
            volumes[arc.task] += (end - start - network.acquisition) * arc.rate
            if arc.base != UNPRICED:
                length = network.cell_length
                for cell in range(nodes[origin].start_cell, nodes[closed].end_cell + 1):
                    times[arc.base + cell] += min(end, (cell + 1) * length) - max(
                        start, cell * length
                    )
            closed = best[origin].closed
    return Demand(profit, volumes, times)
