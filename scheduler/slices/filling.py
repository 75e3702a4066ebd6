"""Filling a task one slice at a time, by the simple rules of AMOREA and the baselines."""

import numpy as np

from ...data.kernels.compiling import allocation_free, inline
from ...data.kernels.records import Array
from ..problem.tolerances import ROUNDING_GBIT
from .gaps import Gap, find_gaps
from .schedule import Schedule, below, duration, place

BEST_WINDOW, MAX_FILL, MIN_FIT, RANDOM_SHIFT = range(4)
NO_LIMIT = 2**62


@allocation_free
def fill_tasks(
    schedule: Schedule, order: np.ndarray, rule: int, most: int, gaps: Array[Gap]
) -> None:
    """Add slices to each task in turn, until it is finished, has `most`, or has no gap left."""
    for task in order:
        while wants_more(schedule, task) and schedule.allocations[task].count < most:
            count = find_gaps(schedule, task, gaps)
            if count == 0:
                break
            if rule == RANDOM_SHIFT:
                gap = gaps[below(schedule, count)]
                slack_us = gap.end_us - gap.shortest_us - gap.start_us
                start = gap.start_us + below(schedule, slack_us)
            else:
                gap = gaps[_choose(schedule, remainder(schedule, task), rule, gaps, count)]
                start = gap.start_us
            if not fill_gap(schedule, task, gap, start):
                break


@inline
def remainder(schedule: Schedule, task: int) -> float:
    return schedule.tasks[task].remaining_gbit - schedule.allocations[task].planned_gbit


@inline
def wants_more(schedule: Schedule, task: int) -> bool:
    return remainder(schedule, task) >= schedule.tasks[task].min_slice_gbit - ROUNDING_GBIT


@inline
def capacity(schedule: Schedule, length: int, rate: float) -> float:
    return (length - schedule.totals[0].acquisition_us) * rate


@inline
def portion(left: float, fits: float, least: float) -> float:
    """How much of `left` to send where `fits` would fit, leaving nothing or a legal slice."""
    if ROUNDING_GBIT < left - fits < least and left >= 2 * least:
        return left - least
    return min(left, fits)


@inline
def fill_gap(schedule: Schedule, task: int, gap: Gap, start: int) -> bool:
    """Send as much of the remainder as fits in the gap from `start` on."""
    fits = capacity(schedule, gap.end_us - start, gap.rate_gbit_us)
    volume = portion(remainder(schedule, task), fits, schedule.tasks[task].min_slice_gbit)
    end = min(gap.end_us, start + duration(schedule, volume, gap.rate_gbit_us))
    return place(schedule, task, gap.window, start, end, volume)


@inline
def _choose(schedule: Schedule, left: float, rule: int, gaps: Array[Gap], count: int) -> int:
    chosen, best = 0, -np.inf
    for index in range(count):
        gap = gaps[index]
        merit = capacity(schedule, gap.end_us - gap.start_us, gap.rate_gbit_us)
        if rule == BEST_WINDOW:
            window = schedule.windows[gap.window]
            merit = capacity(schedule, window.end_us - window.start_us, gap.rate_gbit_us)
        elif rule == MIN_FIT and merit >= left:
            # Any gap that holds the remainder beats any that does not, and the smallest wins.
            merit = left + left * left / merit
        if merit > best:
            chosen, best = index, merit
    return chosen
