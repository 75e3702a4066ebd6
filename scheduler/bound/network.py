"""The nodes and arcs over which each imager's relaxed plan is found.

An arc is a window cut to a task's span. Its value is linear between the edges of arcs and of price
cells, so, as in `model.route`, some best plan switches only at such an edge or a guard after one.
"""

from typing import NamedTuple

import numpy as np

from ..model.options import link_options, option_tasks
from ..model.problem import Problem
from ..model.pruning import ranks
from ..model.reading import WindowSet
from ..model.records import US, Records, joined, ranges, record
from .cells import UNPRICED, Cells, contested_cells

_ARC = record(
    first="i4",  # the node at its start
    last="i4",  # the node a guard after its end
    task="i4",
    window="i4",
    base="i8",
    rate="f8",
    whole="?",  # whether the task's span covers the window
)
# A slice may start at a node's time, or end a guard earlier. Each has its cell and offset in it.
_NODE = record(time="i8", start_cell="i8", start_offset="f8", end_cell="i8", end_offset="f8")

_SHORTEST_CELL = 20 * US
_ARC_CELLS_PER_TASK = 600
_PRICED_RANKS = 2


class Network(NamedTuple):
    """Imager i has nodes[first_node[i] : first_node[i + 1]]. Arcs are sorted by their first."""

    arcs: Records
    nodes: Records
    first_node: np.ndarray
    windows: int
    acquisition: int
    guard: int
    cell_length: int


def build_network(problem: Problem) -> tuple[Network, Cells]:
    windows, task, window, used = _usable_windows(problem)
    start = np.maximum(windows["start"][window], problem.tasks["release"][task])
    end = np.minimum(windows["end"][window], problem.tasks["deadline"][task])

    length = _cell_length(float((end - start).sum(dtype=float)), len(problem.tasks), problem.guard)
    cells = contested_cells(windows, used, length)
    arcs = np.zeros(len(task), _ARC)
    arcs["task"], arcs["window"] = task, window
    arcs["base"], arcs["rate"] = cells.base[window], windows["rate"][window]
    arcs["whole"] = (start == windows["start"][window]) & (end == windows["end"][window])

    imager = windows["imager"][window]
    by_imager = np.argsort(imager, kind="stable")
    times, first_node = [np.empty(0, np.int64)], [0]
    for own in np.split(by_imager, np.flatnonzero(np.diff(imager[by_imager])) + 1):
        priced = own[arcs["base"][own] != UNPRICED]
        edges = _cell_edges(start[priced], end[priced], length)
        closes = end[own] + problem.guard
        times.append(np.unique(np.r_[start[own], closes, edges, edges + problem.guard]))
        arcs["first"][own] = first_node[-1] + np.searchsorted(times[-1], start[own])
        arcs["last"][own] = first_node[-1] + np.searchsorted(times[-1], closes)
        first_node.append(first_node[-1] + len(times[-1]))

    nodes = np.zeros(first_node[-1], _NODE)
    nodes["time"] = np.concatenate(times)
    nodes["start_cell"], nodes["start_offset"] = np.divmod(nodes["time"], length)
    nodes["end_cell"], nodes["end_offset"] = np.divmod(nodes["time"] - problem.guard, length)
    arcs = arcs[np.argsort(arcs["first"], kind="stable")]
    rules = (problem.acquisition, problem.guard, length)
    return Network(arcs, nodes, np.array(first_node), len(windows), *rules), cells


def _usable_windows(problem: Problem) -> tuple[Records, np.ndarray, np.ndarray, np.ndarray]:
    """The problem's windows, then spare ones; the task and window of each arc; and what to price.

    Spare windows stand for those left out, and their relay time is free. Where there are any, it
    is little use to price the windows that are barely better, so those are left out too.
    """
    everything = WindowSet(problem.windows, problem.spare_windows, problem.terminals)
    chosen = np.bincount(problem.options, minlength=len(problem.windows)) > 0
    spare, spare_tasks = everything.spare, problem.tasks.copy()
    if len(spare):
        chosen &= ranks(problem.windows, problem.terminals) < _PRICED_RANKS
        spare = everything.thinned(chosen).spare
    spare_options = link_options(spare_tasks, spare, problem.acquisition)
    listed = chosen[problem.options]
    task = np.r_[option_tasks(problem.tasks)[listed], option_tasks(spare_tasks)]
    window = np.r_[problem.options[listed], spare_options + len(problem.windows)]
    return joined([problem.windows, spare]), task, window, np.r_[chosen, np.zeros(len(spare), bool)]


def _cell_length(arc_time: float, tasks: int, guard: int) -> int:
    """Short cells price more finely; long ones keep the work for each task bounded."""
    length = max(_SHORTEST_CELL, int(arc_time / (_ARC_CELLS_PER_TASK * max(tasks, 1))))
    # When cells last one guard, an edge and a guard after an edge are the same nodes.
    return guard if length / 2 <= guard <= 2 * length else length


def _cell_edges(start: np.ndarray, end: np.ndarray, length: int) -> np.ndarray:
    return np.unique(ranges(start // length + 1, end // length - start // length)) * length
