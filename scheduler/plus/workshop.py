"""What a search step works with: its aim, the relay prices, and a journal by which to undo it."""

import math
from typing import NamedTuple

import numpy as np

from ...data.kernels.compiling import allocation_free, inline
from ..model.board import Board, clear, put_back
from ..model.gaps import new_gaps
from ..model.plan import task_worth
from ..model.records import Records, record
from ..model.route import Router, new_router
from ..search import Search

_MOST_TASKS = 12

_AIM = record(
    # A plan's score is U - slice_cost * slices - imbalance_cost * f3.
    slice_cost="f8",
    imbalance_cost="f8",
    relays="i8",  # how many f3 is taken over, or 0 for those in use
    temperature="f8",
    cell_length="i8",
    touched="i8",  # how many notes the step has made
    cursor="i8",  # how far the sweep over the tasks has come
)
# A task as it was before the step. `turn` orders the repairs.
_NOTE = record(task="i8", count="i8", worth="f8", unchanged="i8", turn="f8")


class Workshop(NamedTuple):
    aim: Records
    router: Router
    task_price: np.ndarray
    cell_base: np.ndarray
    tariff: Records
    hint: Records  # task t had hint[first_hint[t] : first_hint[t + 1]] in the warm start
    first_hint: np.ndarray
    notes: Records
    saved: Records  # the slices that the noted tasks had, laid out as on the board


def new_workshop(search: Search, board: Board, hint: Records) -> Workshop:
    problem, certificate = search.problem, search.certificate
    aim = np.zeros(1, _AIM)
    aim["cell_length"] = certificate.cells.length
    if problem.settings.load_over == "all":
        aim["relays"] = len(problem.terminals) - problem.imagers
    return Workshop(
        aim=aim,
        router=new_router(new_gaps(board)),
        task_price=certificate.task_price,
        cell_base=certificate.cells.base,
        tariff=certificate.tariff,
        hint=hint,
        first_hint=np.searchsorted(hint["task"], np.arange(len(problem.tasks) + 1)),
        notes=np.zeros(_MOST_TASKS, _NOTE),
        saved=np.zeros(len(board.slices), board.slices.dtype),
    )


@allocation_free
def touch(board: Board, shop: Workshop, task: int) -> bool:
    """Note a task before it is changed. False if the step has as many tasks as it may take."""
    aim = shop.aim[0]
    for index in range(aim.touched):
        if shop.notes[index].task == task:
            return True
    if aim.touched == _MOST_TASKS:
        return False
    note, holding = shop.notes[aim.touched], board.holdings[task]
    note.task, note.count, note.unchanged = task, holding.count, unchanged(board, shop, task)
    note.worth = task_worth(board.tasks[task], holding.planned)
    for index in range(holding.first, holding.first + holding.count):
        shop.saved[index] = board.slices[index]
    aim.touched += 1
    return True


@inline
def unchanged(board: Board, shop: Workshop, task: int) -> int:
    """How many of the task's slices are as the warm start had them."""
    holding, count = board.holdings[task], 0
    for hinted in range(shop.first_hint[task], shop.first_hint[task + 1]):
        for index in range(holding.first, holding.first + holding.count):
            old, new = shop.hint[hinted], board.slices[index]
            count += old.start == new.start and old.end == new.end and old.window == new.window
    return count


@inline
def gains(board: Board, shop: Workshop) -> tuple[float, int]:
    """What the step has added to U, and to the slices that are as the warm start had them."""
    worth, restored = 0.0, 0
    for index in range(shop.aim[0].touched):
        note = shop.notes[index]
        worth += task_worth(board.tasks[note.task], board.holdings[note.task].planned) - note.worth
        restored += unchanged(board, shop, note.task) - note.unchanged
    return worth, restored


@inline
def undo(board: Board, shop: Workshop) -> None:
    for index in range(shop.aim[0].touched):
        clear(board, shop.notes[index].task)
    for index in range(shop.aim[0].touched):
        note = shop.notes[index]
        first = board.holdings[note.task].first
        for held in range(first, first + note.count):
            put_back(board, shop.saved[held])


@inline
def imbalance(board: Board, shop: Workshop) -> float:
    """The plan's f3."""
    state = board.state[0]
    relays = shop.aim[0].relays or state.relays_used
    if state.relays_used == 0:
        return 0.0
    return math.sqrt(max(0.0, relays * state.load_squares / (state.load * state.load) - 1))
