"""Continuous retiming: the best start and end of every slice, with their order kept.

It is a linear programme, which can push a whole chain of slices aside to finish one task.
"""

from typing import NamedTuple

import numpy as np

from ....data.kernels.records import Array
from ...budget import Budget
from ...problem.records import US, Slice
from ...problem.tolerances import JUST_UNDER, ROUNDING_GBIT
from ...results.plan import planned_volumes
from ..problem import SliceProblem
from ..tuning import RETIMED_AT_ONCE
from .linear import Programme

# Times are rounded to microseconds afterwards, so each slice asks for this much more than it needs.
_MARGIN_S = 2e-6


class _Sequence(NamedTuple):
    """On some terminal, slice `after[i]` follows `before[i]`, by at least `spacing_us[i]`."""

    before: np.ndarray
    after: np.ndarray
    spacing_us: np.ndarray


def retime(
    problem: SliceProblem,
    slices: Array[Slice],
    pinned: np.ndarray,
    short: np.ndarray,
    budget: Budget,
) -> Array[Slice]:
    """Retime all but the `pinned` slices, in blocks by time, where a task is `short`."""
    slices, sequence = slices.copy(), _sequence(problem, slices)
    movable = np.flatnonzero(~pinned)
    movable = movable[np.argsort(slices["start_us"][movable], kind="stable")]
    for first in range(0, len(movable), RETIMED_AT_ONCE):
        if budget.expired:
            break
        numbers = movable[first : first + RETIMED_AT_ONCE]
        if short[slices["task"][numbers]].any():
            slices[numbers] = _Batch(problem, slices, numbers, sequence).retimed()
    return slices


def _sequence(problem: SliceProblem, slices: Array[Slice]) -> _Sequence:
    windows = problem.windows[slices["window"]]
    terminal = np.r_[windows["imager"], windows["relay"]]
    order = np.lexsort((np.tile(slices["start_us"], 2), terminal))
    follows = np.diff(terminal[order]) == 0
    before, after = order[:-1][follows], order[1:][follows]
    spacing = np.where(before < len(slices), problem.rules.guard_us, 0)
    return _Sequence(before % len(slices), after % len(slices), spacing)


class _Batch:
    """Some slices that may move, while all the others stay."""

    def __init__(
        self, problem: SliceProblem, slices: Array[Slice], numbers: np.ndarray, sequence: _Sequence
    ) -> None:
        self.own, self.acquisition = slices[numbers], problem.rules.acquisition_us
        windows, tasks = problem.windows[self.own["window"]], problem.tasks[self.own["task"]]
        self.rate, self.least = windows["rate_gbit_us"], tasks["min_slice_gbit"]
        self.earliest = np.maximum(windows["start_us"], tasks["release_us"])
        self.latest = np.minimum(windows["end_us"], tasks["deadline_us"])

        place = np.full(len(slices), -1)
        place[numbers] = np.arange(len(numbers))
        before, after, spacing = place[sequence.before], place[sequence.after], sequence.spacing_us
        opens = slices["end_us"][sequence.before] + spacing
        closes = slices["start_us"][sequence.after] - spacing
        follows, leads = (before < 0) & (after >= 0), (before >= 0) & (after < 0)
        np.maximum.at(self.earliest, after[follows], opens[follows])
        np.minimum.at(self.latest, before[leads], closes[leads])
        inner = (before >= 0) & (after >= 0)
        self.sequence = _Sequence(before[inner], after[inner], spacing[inner])

        task_numbers, self.task = np.unique(self.own["task"], return_inverse=True)
        self.tasks = problem.tasks[task_numbers]
        self.planned = planned_volumes(problem, slices)[task_numbers]
        self.elsewhere = self.planned - np.bincount(self.task, self.own["volume_gbit"])

    def retimed(self) -> Array[Slice]:
        shifts = self._best_shifts()
        if shifts is None:
            return self.own
        # Rounding all times the same way keeps every whole-microsecond difference between them.
        whole = np.floor(shifts * US + 0.3).astype(np.int64)
        start, end = self.own["start_us"] + whole[0], self.own["end_us"] + whole[1]
        volume = (end - start - self.acquisition) * self.rate
        spare = np.maximum(volume - self.least, 0)
        surplus = np.bincount(self.task, volume) + self.elsewhere - self.tasks["remaining_gbit"]
        cut = np.clip(surplus / np.maximum(np.bincount(self.task, spare), ROUNDING_GBIT), 0, 1)
        volume = self.least + spare * (1 - cut[self.task])
        sending = np.maximum(np.ceil(volume / self.rate * JUST_UNDER), 1).astype(np.int64)
        own = self.own.copy()
        own["start_us"], own["volume_gbit"] = start, volume
        own["end_us"] = np.minimum(end, start + self.acquisition + sending)
        # The solver works to a tolerance, and the rules to none.
        before, after, spacing = self.sequence
        inside = (start >= self.earliest) & (end <= self.latest) & (end - start > self.acquisition)
        apart = start[after] - end[before] >= spacing
        enough = sending <= end - start - self.acquisition + 1
        return own if inside.all() and apart.all() and enough.all() else self.own

    def _best_shifts(self) -> np.ndarray | None:
        """How many seconds to move each start and each end."""
        own, tasks, (before, after, spacing) = self.own, self.tasks, self.sequence
        safe = self.planned >= tasks["threshold_gbit"] - ROUNDING_GBIT
        rate_gbps = self.rate * US
        sending_s = (own["end_us"] - own["start_us"] - self.acquisition) / US
        margin = _MARGIN_S * np.bincount(self.task, rate_gbps)

        programme = Programme()
        start, end = (
            programme.variables((self.earliest - own[edge]) / US, (self.latest - own[edge]) / US)
            for edge in ("start_us", "end_us")
        )
        volume = programme.variables(
            np.where(tasks["whole"], self.planned, safe * tasks["threshold_gbit"]) - self.elsewhere,
            tasks["remaining_gbit"] - self.elsewhere,
            gain=tasks["priority"] + np.where(safe, 0, tasks["penalty_per_gbit"]),
        )
        cushion = programme.variables(
            0 * margin, margin, 2 * (tasks["priority"] + tasks["penalty_per_gbit"])
        )
        slack_s = (own["start_us"][after] - own["end_us"][before] - spacing) / US
        programme.differences(start[after], end[before], -slack_s)
        shortest_s = np.ceil(self.least / self.rate * JUST_UNDER) / US
        programme.differences(end, start, np.minimum(shortest_s - sending_s, 0))
        programme.sums(
            rows=np.r_[self.task, self.task, np.tile(np.arange(len(tasks)), 2)],
            variables=np.r_[end, start, volume, cushion],
            factors=np.r_[rate_gbps, -rate_gbps, -np.ones(2 * len(tasks))],
            least=-np.bincount(self.task, np.maximum(rate_gbps * sending_s, own["volume_gbit"])),
        )
        values = programme.maximise()
        return None if values is None else values[[start, end]]
