"""Gaps: the parts of a task's windows in which both its imager and the relay are free."""

import numpy as np

from ...data.kernels.compiling import allocation_free
from .board import Board, busy_at, duration, first_busy
from .options import option_counts
from .records import Records, record

GAP = record(
    start="i8",
    end="i8",
    window="i8",
    rate="f8",
    shortest="i8",  # the length of the smallest slice allowed
    # A slice of length t here is worth gain * t - cost. Whoever chooses among gaps sets these.
    gain="f8",
    cost="f8",
)


def new_gaps(board: Board) -> np.ndarray:
    return np.zeros(4 * option_counts(board.tasks).max(initial=0) + 256, GAP)


@allocation_free
def find_gaps(board: Board, number: int, gaps: Records) -> int:
    """Fill `gaps` with those that can hold a slice of the task, and return how many there are."""
    task, busy, guard = board.tasks[number], board.busy, board.state[0].guard
    imager = board.lanes[task.imager]
    after = first_busy(busy, imager, task.release - guard)
    count, option, opens = 0, task.first_option, task.release
    # Take each free time of the imager in turn. Options are sorted by start, as those times are.
    while opens < task.deadline:
        closes = task.deadline
        if after < imager.count:
            closes = min(closes, busy_at(busy, imager, after).start - guard)
        if closes - opens > board.state[0].acquisition:
            while option < task.last_option and board.windows[board.options[option]].end <= opens:
                option += 1
            count = _add_gaps(board, number, option, opens, closes, gaps, count)
        if after == imager.count:
            break
        opens = max(opens, busy_at(busy, imager, after).end + guard)
        after += 1
    return count


@allocation_free
def _add_gaps(
    board: Board, number: int, first: int, opens: int, closes: int, gaps: Records, count: int
) -> int:
    task, busy, state = board.tasks[number], board.busy, board.state[0]
    for option in range(first, task.last_option):
        window = board.windows[board.options[option]]
        if window.start >= closes:
            break
        state.work += 1
        start, last = max(window.start, opens), min(window.end, closes)
        if last - start <= state.acquisition:
            continue
        shortest = duration(board, task.least, window.rate)
        relay = board.lanes[window.relay]
        after = first_busy(busy, relay, start)
        # The last record is kept free, for swapping others.
        while last - start >= shortest and count < len(gaps) - 1:
            state.work += 2
            end = min(last, busy_at(busy, relay, after).start) if after < relay.count else last
            if end - start >= shortest:
                gap = gaps[count]
                gap.start, gap.end, gap.window = start, end, board.options[option]
                gap.rate, gap.shortest = window.rate, shortest
                count += 1
            if end == last:
                break
            start = busy_at(busy, relay, after).end
            after += 1
    return count
