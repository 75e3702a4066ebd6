"""Filling a task one slice at a time, by the simple rules of AMOREA and the baselines."""

import numpy as np

from ...data.kernels.compiling import allocation_free, inline
from .board import Board, duration, place
from .chance import below, uniform
from .gaps import find_gaps
from .records import VOLUME_SLACK_GBIT, Record, Records

BEST_WINDOW, MAX_FILL, MIN_FIT, RANDOM_SHIFT = range(4)
NO_LIMIT = 2**62


@allocation_free
def fill_tasks(board: Board, order: np.ndarray, rule: int, most: int, gaps: Records) -> None:
    """Add slices to each task in turn, until it is finished, has `most`, or has no gap left."""
    for task in order:
        while wants_more(board, task) and board.holdings[task].count < most:
            count = find_gaps(board, task, gaps)
            if count == 0:
                break
            if rule == RANDOM_SHIFT:
                gap = gaps[below(board, count)]
                start = gap.start + int(uniform(board) * (gap.end - gap.shortest - gap.start))
            else:
                gap = gaps[_choose(board, remainder(board, task), rule, gaps, count)]
                start = gap.start
            if not fill_gap(board, task, gap, start):
                break


@inline
def remainder(board: Board, task: int) -> float:
    return board.tasks[task].room - board.holdings[task].planned


@inline
def wants_more(board: Board, task: int) -> bool:
    return remainder(board, task) >= board.tasks[task].least - VOLUME_SLACK_GBIT


@inline
def capacity(board: Board, length: int, rate: float) -> float:
    return (length - board.state[0].acquisition) * rate


@inline
def portion(left: float, fits: float, least: float) -> float:
    """How much of `left` to send where `fits` would fit, leaving nothing or a legal slice."""
    if VOLUME_SLACK_GBIT < left - fits < least and left >= 2 * least:
        return left - least
    return min(left, fits)


@inline
def fill_gap(board: Board, task: int, gap: Record, start: int) -> bool:
    """Send as much of the remainder as fits in the gap from `start` on."""
    fits = capacity(board, gap.end - start, gap.rate)
    volume = portion(remainder(board, task), fits, board.tasks[task].least)
    end = min(gap.end, start + duration(board, volume, gap.rate))
    return place(board, task, gap.window, start, end, volume)


@inline
def _choose(board: Board, left: float, rule: int, gaps: Records, count: int) -> int:
    chosen, best = 0, -np.inf
    for index in range(count):
        gap = gaps[index]
        merit = capacity(board, gap.end - gap.start, gap.rate)
        if rule == BEST_WINDOW:
            window = board.windows[gap.window]
            merit = capacity(board, window.end - window.start, gap.rate)
        elif rule == MIN_FIT and merit >= left:
            # Any gap that holds the remainder beats any that does not, and the smallest wins.
            merit = left + left * left / merit
        if merit > best:
            chosen, best = index, merit
    return chosen
