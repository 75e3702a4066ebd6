"""What a move works with: its costs, the relay prices, and a journal by which to undo it."""

import math
from typing import NamedTuple

import numpy as np

from ....data.kernels.compiling import allocation_free, inline
from ....data.kernels.records import Array, Record, integers
from ...problem.records import US, Slice
from ...problem.value import task_value
from ..bound.imager_subproblem import CellPrice
from ..gaps import new_gaps
from ..longest_path import PathSearch, new_path_search
from ..schedule import Schedule, clear, put_back
from ..search import Search
from ..tuning import MOST_TASKS_PER_MOVE


class Control(Record):
    # A plan's score is U - slice_cost * slices - imbalance_cost * f3.
    slice_cost: float
    imbalance_cost: float
    relays: int  # how many f3 is taken over, or 0 for those in use
    change_cost: float  # for each slice of the warm start that is given up
    counts_latency: bool  # whether the score is latency, and U may only rise
    temperature: float
    cell_us: int
    touched: int  # how many tasks the move has in its journal
    cursor: int  # how far the sweep over the tasks has come


class JournalEntry(Record):
    """A task as it was before the move. `turn` orders the repairs."""

    task: int
    count: int
    value: float
    latency: float
    unchanged: int
    turn: float


class Workspace(NamedTuple):
    control: Array[Control]
    paths: PathSearch
    task_price: np.ndarray
    cell_base: Array[int]
    cell_prices: Array[CellPrice]
    warm_start: Array[Slice]  # grouped by task
    first_warm_slice: Array[int]
    journal: Array[JournalEntry]
    saved: Array[Slice]  # the slices that the journal's tasks had, laid out as on the schedule


def new_workspace(search: Search, schedule: Schedule, warm_start: Array[Slice]) -> Workspace:
    problem, certificate = search.problem, search.certificate
    control = Control.zeros(1)
    control["change_cost"] = search.change_cost
    control["cell_us"] = certificate.cells.length_us
    if problem.settings.load_over == "all":
        control["relays"] = problem.relay_of.max() + 1 - problem.imagers
    first_warm_slice = np.searchsorted(warm_start["task"], np.arange(len(problem.tasks) + 1))
    return Workspace(
        control=control,
        paths=new_path_search(new_gaps(schedule)),
        task_price=certificate.task_price,
        cell_base=integers(certificate.cells.base),
        cell_prices=certificate.cell_prices,
        warm_start=warm_start,
        first_warm_slice=integers(first_warm_slice),
        journal=JournalEntry.zeros(MOST_TASKS_PER_MOVE),
        saved=Slice.zeros(len(schedule.slices)),
    )


@allocation_free
def touch(schedule: Schedule, space: Workspace, task: int) -> bool:
    """Note a task before it is changed. False if the move has as many tasks as it may take."""
    control = space.control[0]
    for index in range(control.touched):
        if space.journal[index].task == task:
            return True
    if control.touched == MOST_TASKS_PER_MOVE:
        return False
    entry, allocation = space.journal[control.touched], schedule.allocations[task]
    entry.task = task
    entry.count = allocation.count
    entry.unchanged = unchanged(schedule, space, task)
    entry.latency = task_latency(schedule, task) if control.counts_latency else 0.0
    entry.value = task_value(schedule.tasks[task], allocation.planned_gbit)
    for index in range(allocation.first, allocation.first + allocation.count):
        space.saved[index] = schedule.slices[index]
    control.touched += 1
    return True


@inline
def unchanged(schedule: Schedule, space: Workspace, task: int) -> int:
    """How many of the task's slices are as the warm start had them."""
    allocation, count = schedule.allocations[task], 0
    for warm in range(space.first_warm_slice[task], space.first_warm_slice[task + 1]):
        for index in range(allocation.first, allocation.first + allocation.count):
            old, new = space.warm_start[warm], schedule.slices[index]
            same_time = old.start_us == new.start_us and old.end_us == new.end_us
            count += same_time and old.window == new.window
    return count


@inline
def gains(schedule: Schedule, space: Workspace) -> tuple[float, int]:
    """What the move has added to U, and to the slices that are as the warm start had them."""
    value, restored = 0.0, 0
    for index in range(space.control[0].touched):
        entry = space.journal[index]
        planned = schedule.allocations[entry.task].planned_gbit
        value += task_value(schedule.tasks[entry.task], planned) - entry.value
        restored += unchanged(schedule, space, entry.task) - entry.unchanged
    return value, restored


@inline
def latency_saved(schedule: Schedule, space: Workspace) -> float:
    saved = 0.0
    for entry in space.journal[: space.control[0].touched]:
        saved += entry.latency - task_latency(schedule, entry.task)
    return saved


@inline
def task_latency(schedule: Schedule, number: int) -> float:
    """Seconds from a task's release to its last bit, times its priority."""
    task, allocation = schedule.tasks[number], schedule.allocations[number]
    end_us = task.release_us if allocation.count else task.deadline_us
    for index in range(allocation.first, allocation.first + allocation.count):
        end_us = max(end_us, schedule.slices[index].end_us)
    return task.priority * (end_us - task.release_us) / US


@inline
def undo(schedule: Schedule, space: Workspace) -> None:
    for index in range(space.control[0].touched):
        clear(schedule, space.journal[index].task)
    for index in range(space.control[0].touched):
        entry = space.journal[index]
        first = schedule.allocations[entry.task].first
        for held in range(first, first + entry.count):
            put_back(schedule, space.saved[held])


@inline
def imbalance(schedule: Schedule, space: Workspace) -> float:
    """The plan's f3."""
    totals = schedule.totals[0]
    relays = space.control[0].relays or totals.relays_used
    if totals.relays_used == 0:
        return 0.0
    squared = relays * totals.load_squares_gbit2 / (totals.load_gbit * totals.load_gbit) - 1
    return math.sqrt(max(0.0, squared))
