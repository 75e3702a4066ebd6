"""Annealed destroy and repair, sweeping through the tasks in order of time."""

import math
from typing import NamedTuple

import numpy as np

from ...data.kernels.compiling import allocation_free, inline
from ..model.board import Board
from ..model.chance import uniform
from .destroy import destroy, restore
from .repair import replan
from .workshop import Workshop, gains, imbalance, touch, unchanged, undo

_ROUNDING = 1e-6
# A slice of the warm start is given up only for more volume than rounding could account for.
_REAL_GAIN_GBIT = 1e-3
_WORK_PER_REPAIR = 100
# How often: a task that has all it wants is still the focus; one that has left the warm start is
# put back; repairs pay the relay prices; they go by time; by priority; the focus goes first; and
# urgent tasks stop at their threshold.
_IDLE_FOCUS, _RESTORE, _PRICED = 0.2, 0.3, 0.4
_BY_TIME, _BY_PRIORITY, _FOCUS_FIRST, _MODEST = 0.4, 0.1, 0.7, 0.3


class Sweep(NamedTuple):
    """The tasks to focus on and the volume each wants; for each operator, its share and record."""

    tasks: np.ndarray
    wanted: np.ndarray
    shares: np.ndarray
    successes: np.ndarray
    work: np.ndarray


@allocation_free
def anneal(board: Board, shop: Workshop, sweep: Sweep, work: int) -> None:
    aim, state = shop.aim[0], board.state[0]
    until = state.work + work
    while state.work < until:
        aim.cursor = (aim.cursor + 1) % len(sweep.tasks)
        focus = int(sweep.tasks[aim.cursor])
        state.work += 1
        if board.holdings[focus].planned >= sweep.wanted[focus] and uniform(board) > _IDLE_FOCUS:
            continue

        began, costs, aim.touched = state.work, _costs(board, shop), 0
        touch(board, shop, focus)
        hinted = shop.first_hint[focus + 1] - shop.first_hint[focus]
        restoring = unchanged(board, shop, focus) < hinted and uniform(board) < _RESTORE
        operator = _spin(board, sweep.shares)
        if restoring:
            restore(board, shop, focus)
        else:
            destroy(board, shop, focus, operator)
        _repair(board, shop, int(restoring))

        worth, restored = gains(board, shop)
        change = worth + costs - _costs(board, shop)
        tolerated = _ROUNDING - aim.temperature * math.log(1 - uniform(board))
        if restored < 0:
            tolerated = -_ROUNDING - _REAL_GAIN_GBIT * board.tasks[focus].priority
        elif restoring:
            tolerated = _ROUNDING
        if change < -tolerated:
            undo(board, shop)
        state.work += _WORK_PER_REPAIR * aim.touched
        if not restoring:
            sweep.successes[operator] += change > max(_ROUNDING, -tolerated)
            sweep.work[operator] += state.work - began


@allocation_free
def fill(board: Board, shop: Workshop, tasks: np.ndarray) -> None:
    """Replan each task in turn, where that sends more."""
    for task in tasks:
        shop.aim[0].touched = 0
        touch(board, shop, task)
        planned = board.holdings[task].planned
        late = bool(0)  # a literal False would have numba compile `replan` a second time
        replan(board, shop, task, board.tasks[task].room, late, 0.0)
        if board.holdings[task].planned < planned + _REAL_GAIN_GBIT * (planned > 0):
            undo(board, shop)


@inline
def _costs(board: Board, shop: Workshop) -> float:
    aim = shop.aim[0]
    return aim.slice_cost * board.state[0].slices + aim.imbalance_cost * imbalance(board, shop)


@inline
def _spin(board: Board, shares: np.ndarray) -> int:
    operator, chance = 0, uniform(board) - shares[0]
    while chance > 0 and operator < len(shares) - 1:
        operator += 1
        chance -= shares[operator]
    return operator


@inline
def _repair(board: Board, shop: Workshop, first: int) -> None:
    """Replan the touched tasks from the `first` on, in an order and a manner drawn at random."""
    notes, touched = shop.notes, shop.aim[0].touched
    order, late, modest = uniform(board), uniform(board) < 0.5, uniform(board) < _MODEST
    heed = uniform(board) if uniform(board) < _PRICED else 0.0
    for index in range(first, touched):
        task = board.tasks[notes[index].task]
        if order < _BY_TIME:
            notes[index].turn = (task.release + task.deadline) * (-1.0 if late else 1.0)
        elif order < _BY_TIME + _BY_PRIORITY:
            notes[index].turn = -task.priority * (1 + 0.3 * uniform(board))
        else:
            notes[index].turn = uniform(board) - (index == 0 and uniform(board) < _FOCUS_FIRST)

    for _ in range(first, touched):
        note = notes[first]
        for index in range(first, touched):
            if notes[index].turn < note.turn:
                note = notes[index]
        note.turn = np.inf
        task = board.tasks[note.task]
        if order >= _BY_TIME:
            late = uniform(board) < 0.5
        target = max(task.safe, task.least) if modest and task.safe > 0 else task.room
        replan(board, shop, note.task, target, late, heed)
