"""Fitting an earlier plan to this problem, whose windows may have moved or been renumbered."""

import numpy as np
import pandas as pd

from ..data.kernels.compiling import allocation_free
from .model.board import Board, duration, new_board, place, slices_on
from .model.filling import capacity, remainder
from .model.gaps import find_gaps, new_gaps
from .model.problem import Problem
from .model.records import (
    JUST_UNDER,
    SLICE,
    VOLUME_SLACK_GBIT,
    Records,
    positions,
    record,
    to_microseconds,
)

_LINK = record(start="i8", end="i8", volume="f8", task="i8", relay="i8")


def legal_part(problem: Problem, earlier: pd.DataFrame | None) -> np.ndarray:
    """As much of each earlier slice as is still legal, on the same relay at the same time."""
    if earlier is None or earlier.empty:
        return np.empty(0, SLICE)
    links = np.zeros(len(earlier), _LINK)
    links["start"] = to_microseconds(earlier.loc[:, "start"])
    links["end"] = to_microseconds(earlier.loc[:, "end"])
    links["volume"] = earlier["volume_gbit"].to_numpy(float)
    links["task"] = positions(earlier["task_id"], problem.table["task_id"])
    relay = positions(earlier["relay"], problem.terminals[problem.imagers :])
    links["relay"] = problem.imagers + relay
    board = new_board(problem)
    _refit(board, np.sort(links[(links["task"] >= 0) & (relay >= 0)]), new_gaps(board))
    return slices_on(board)


def is_unchanged(slices: Records, hint: Records) -> np.ndarray:
    """Which of the slices are also in the hint."""
    same = np.zeros(len(slices) + len(hint), bool)
    if len(hint):
        both = np.concatenate([slices, hint])[["task", "window", "start", "end"]]
        order = np.lexsort((both["start"], both["task"]))
        same[order[:-1]] = both[order[:-1]] == both[order[1:]]
    return same[: len(slices)]


@allocation_free
def _refit(board: Board, links: Records, gaps: Records) -> None:
    for link in links:
        chosen, most = -1, 0.0
        for index in range(find_gaps(board, link.task, gaps)):
            gap = gaps[index]
            length = min(gap.end, link.end) - max(gap.start, link.start)
            # A slice's length is rounded, so its volume may exceed its capacity by a hair.
            fits = capacity(board, length, gap.rate) / JUST_UNDER
            volume = min(link.volume, remainder(board, link.task), fits)
            if board.windows[gap.window].relay == link.relay and volume > most:
                chosen, most = index, volume
        if most >= board.tasks[link.task].least - VOLUME_SLACK_GBIT:
            gap = gaps[chosen]
            start = max(gap.start, link.start)
            end = min(start + duration(board, most, gap.rate), gap.end, link.end)
            place(board, link.task, gap.window, start, end, most)
