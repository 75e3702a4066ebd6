"""The board: one plan, held so that slices can be added and removed quickly.

Each terminal has a lane of the times in which it is busy, sorted and never overlapping. A lane is
a gap buffer: its unused storage lies at `split`, where it was last changed. A search that sweeps
through time therefore moves few entries, however long the horizon.
Each task has a holding of its slices, in no order.
"""

import math
from typing import NamedTuple

import numpy as np

from ...data.kernels.compiling import allocation_free, inline, kernel
from .options import option_counts
from .problem import Problem
from .records import JUST_UNDER, SLICE, VOLUME_SLACK_GBIT, Record, Records, offsets, record

_LANE = record(first="i8", count="i8", split="i8", capacity="i8", load="f8", fixed_load="f8")
_HOLDING = record(first="i8", count="i8", capacity="i8", planned="f8")
_BUSY = record(start="i8", end="i8", task="i8")
_STATE = record(
    acquisition="i8",
    guard="i8",
    slices="i8",
    relays_used="i8",
    load="f8",
    load_squares="f8",
    random="u8",
    work="i8",  # elementary steps taken: a clock that does not depend on the machine
)


class Board(NamedTuple):
    tasks: Records
    windows: Records
    options: np.ndarray
    holdings: Records
    slices: Records
    lanes: Records
    busy: Records
    state: Records


def new_board(problem: Problem, random: np.random.Generator | None = None) -> Board:
    tasks = problem.tasks
    # A task's slices are few enough that each can carry the minimum.
    options = option_counts(tasks)
    most = np.minimum((tasks["room"] + VOLUME_SLACK_GBIT) // tasks["least"], 2 * options + 32)
    holdings = np.zeros(len(tasks), _HOLDING)
    holdings["capacity"] = most
    holdings["first"] = offsets(holdings["capacity"])

    lanes = np.zeros(len(problem.terminals), _LANE)
    uses = np.bincount(problem.options, minlength=len(problem.windows))
    lanes["capacity"] = np.bincount(problem.windows["relay"], 2 * uses + 4, len(lanes)) + 32
    lanes["capacity"][: problem.imagers] = np.bincount(tasks["imager"], most, problem.imagers)
    lanes["first"] = offsets(lanes["capacity"])
    lanes["fixed_load"] = problem.fixed_loads

    state = np.zeros(1, _STATE)
    state["acquisition"], state["guard"] = problem.acquisition, problem.guard
    state["random"] = random.integers(1, 2**63) if random else 1
    slices = np.zeros(holdings["capacity"].sum(), SLICE)
    busy = np.zeros(lanes["capacity"].sum(), _BUSY)
    board = Board(tasks, problem.windows, problem.options, holdings, slices, lanes, busy, state)
    load(board, slices[:0])
    return board


@allocation_free
def load(board: Board, slices: Records) -> None:
    """Make the board hold exactly these slices."""
    state = board.state[0]
    state.slices = state.relays_used = 0
    state.load = state.load_squares = 0.0
    for holding in board.holdings:
        holding.count, holding.planned = 0, 0.0
    for lane in board.lanes:
        lane.count, lane.split, lane.load = 0, 0, 0.0
        _add_load(state, lane, lane.fixed_load)
        state.relays_used += lane.fixed_load > 0
    for link in slices:
        put_back(board, link)


def slices_on(board: Board) -> np.ndarray:
    """A copy of the board's slices, grouped by task."""
    slices = np.zeros(board.state["slices"][0], SLICE)
    _copy_slices(board.holdings, board.slices, slices)
    return slices


@kernel
def _copy_slices(holdings: Records, held: Records, slices: Records) -> None:
    count = 0
    for holding in holdings:
        for index in range(holding.first, holding.first + holding.count):
            slices[count] = held[index]
            count += 1


@inline
def duration(board: Board, volume: float, rate: float) -> int:
    """How long a slice of this volume lasts, acquisition included."""
    return board.state[0].acquisition + max(1, math.ceil(volume / rate * JUST_UNDER))


@inline
def busy_at(busy: Records, lane: Record, position: int) -> Record:
    return busy[lane.first + position + (position >= lane.split) * (lane.capacity - lane.count)]


@inline
def first_busy(busy: Records, lane: Record, time: int) -> int:
    """The position in the lane of its first busy interval that ends after `time`."""
    # Search only the side of the split on which the answer lies.
    first, position, count = lane.first, 0, lane.split
    if count == 0 or busy[first + count - 1].end <= time:
        first, position, count = first + lane.capacity - lane.count, count, lane.count - count
    while count > 1:
        half = count >> 1
        position += half * (busy[first + position + half - 1].end <= time)
        count -= half
    return position + (count == 1 and busy[first + position].end <= time)


@allocation_free
def place(board: Board, task: int, window: int, start: int, end: int, volume: float) -> bool:
    """Add a slice in time that is known to be free. It fails only if there is no storage left."""
    holding, state = board.holdings[task], board.state[0]
    relay = board.lanes[board.windows[window].relay]
    if holding.count == holding.capacity or relay.count == relay.capacity:
        return False
    link = board.slices[holding.first + holding.count]
    link.task, link.window, link.start, link.end, link.volume = task, window, start, end, volume
    holding.count += 1
    holding.planned += volume
    state.slices += 1
    state.relays_used += relay.count == 0 and relay.fixed_load == 0
    _add_load(state, relay, volume)
    _occupy(board.busy, relay, link)
    _occupy(board.busy, board.lanes[board.tasks[task].imager], link)
    return True


@inline
def put_back(board: Board, link: Record) -> None:
    # Widening the numbers spares `place` a second compilation.
    task, window = link.task + 0, link.window + 0
    place(board, task, window, link.start, link.end, link.volume)


@allocation_free
def remove(board: Board, task: int, index: int) -> None:
    """Remove the slice at board.slices[index]. The task's last slice takes its index."""
    holding, state, link = board.holdings[task], board.state[0], board.slices[index]
    relay = board.lanes[board.windows[link.window].relay]
    _vacate(board.busy, relay, link)
    _vacate(board.busy, board.lanes[board.tasks[task].imager], link)
    _add_load(state, relay, -link.volume)
    state.relays_used -= relay.count == 0 and relay.fixed_load == 0
    state.slices -= 1
    holding.count -= 1
    holding.planned = holding.planned - link.volume if holding.count else 0.0
    board.slices[index] = board.slices[holding.first + holding.count]


@inline
def clear(board: Board, task: int) -> None:
    holding = board.holdings[task]
    while holding.count:
        remove(board, task, holding.first + holding.count - 1)


@inline
def _add_load(state: Record, lane: Record, volume: float) -> None:
    state.load += volume
    state.load_squares += volume * (2 * lane.load + volume)
    lane.load += volume


@inline
def _occupy(busy: Records, lane: Record, link: Record) -> None:
    _split_at(busy, lane, link.start)
    entry = busy[lane.first + lane.split]
    entry.start, entry.end, entry.task = link.start, link.end, link.task
    lane.split += 1
    lane.count += 1


@inline
def _vacate(busy: Records, lane: Record, link: Record) -> None:
    _split_at(busy, lane, link.start)
    lane.count -= 1


@inline
def _split_at(busy: Records, lane: Record, time: int) -> None:
    """Move the split, so that just the intervals that start before `time` come before it."""
    index, unused = lane.first + lane.split, lane.capacity - lane.count
    while index > lane.first and busy[index - 1].start >= time:
        index -= 1
        busy[index + unused] = busy[index]
    while index < lane.first + lane.count and busy[index + unused].start < time:
        busy[index] = busy[index + unused]
        index += 1
    lane.split = index - lane.first
