"""A lower bound on the mean latency of any plan that finishes the same tasks.

Relax the problem: each imager sends at its best rate throughout, with no handovers, deadlines or
other imagers. Two bounds then hold for each imager, and the greater is used.

    1. A task ends no sooner than it would if it were alone.
    2. A task ends at least half its length after its mean busy time (the mean time of its bits).
       Sending by falling priority per Gbit minimises the weighted sum of mean busy times.
"""

import heapq
import math

import numpy as np

from ...data.microseconds import unix_microseconds
from ..problem.best_rate import best_rate
from ..problem.problem import Problem
from ..problem.profiles import Profile
from ..problem.records import US
from ..problem.tolerances import FINISHED_SLACK_GBIT


def latency_bound_s(problem: Problem, latency_s: np.ndarray) -> float | None:
    """`latency_s` is the plan's, and missing for the tasks that it does not finish."""
    finished = np.flatnonzero(~np.isnan(latency_s))
    if not len(finished):
        return None
    tasks, fastest = problem.tasks[finished], best_rate(problem)
    weights = tasks["priority"] if tasks["priority"].any() else np.ones(len(tasks))
    release_us = unix_microseconds(problem.table.loc[:, "release"])[finished]
    # What fixed links alone finish is the same in every plan.
    settled = tasks["remaining_gbit"] == 0
    total_s = float(weights[settled] @ latency_s[finished][settled])
    horizon_us = problem.axis.end_us - problem.axis.start_us
    for imager in np.unique(tasks["imager"][~settled]):
        own = np.flatnonzero((tasks["imager"] == imager) & ~settled)
        origin = int(problem.axis.at(np.array(imager), problem.axis.start_us))
        first, last = np.searchsorted(fastest.start, [origin, origin + horizon_us])
        start, end = fastest.start[first:last] - origin, fastest.end[first:last] - origin
        rate = Profile(start, end, fastest.height[first:last])
        opens_gbit = rate.until(tasks["release_us"][own] - problem.axis.start_us)
        volumes = np.maximum(tasks["remaining_gbit"][own] - FINISHED_SLACK_GBIT, 1e-12)
        alone_us = _time_us(rate, opens_gbit + volumes)[0]
        together_us = _mean_busy_us(rate, opens_gbit, volumes, weights[own])
        together_us += volumes / rate.height.max() / 2
        waited_us = problem.axis.start_us - release_us[own]
        total_s += max(weights[own] @ (ends + waited_us) for ends in (alone_us, together_us)) / US
    return float(total_s / weights.sum())


def _time_us(rate: Profile, gbit: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """When each volume has been sent, and the integral of that time over the volume."""
    step = np.clip(np.searchsorted(rate.before, gbit) - 1, 0, len(rate.start) - 1)
    inside_gbit = gbit - rate.before[step]
    time_us = rate.start[step] + inside_gbit / rate.height[step]
    before = np.r_[0, np.cumsum(np.diff(rate.before) * (rate.start + rate.end) / 2)]
    return time_us, before[step] + inside_gbit * (rate.start[step] + time_us) / 2


def _mean_busy_us(
    rate: Profile, opens_gbit: np.ndarray, volumes: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    """The mean time at which each task's bits go, by falling priority per Gbit."""
    left, urge = volumes.tolist(), (-weights / volumes).tolist()
    opens = [*opens_gbit.tolist(), math.inf]
    waiting: list[tuple[float, int]] = []
    pieces = []
    for task, now in enumerate(opens[:-1]):
        heapq.heappush(waiting, (urge[task], task))
        while waiting and now < opens[task + 1]:
            first = waiting[0][1]
            until = min(now + left[first], opens[task + 1])
            pieces.append((first, now, until))
            if until == now + left[first]:
                heapq.heappop(waiting)
            left[first], now = left[first] - (until - now), until
    task, start_gbit, end_gbit = np.array(pieces).T
    moments = _time_us(rate, end_gbit)[1] - _time_us(rate, start_gbit)[1]
    return np.bincount(task.astype(int), moments, len(volumes)) / volumes
