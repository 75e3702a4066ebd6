"""The four destroy operators. Each ranks the tasks, and the highest that have slices go."""

import numpy as np
import pandas as pd

from ....data.kernels.records import Array
from ...problem.records import Slice, Window
from ..options import option_tasks
from ..problem import SliceProblem
from ..tuning import LARGEST_REMOVAL

OPERATORS = ("random", "congestion", "low priority", "large volume")
_TABU_SHARE = 0.15


class Destroyer:
    def __init__(self, problem: SliceProblem, random: np.random.Generator) -> None:
        self._random = random
        tasks = problem.tasks
        congestion = tasks["priority"] * count_overlaps(problem)
        self._scores = np.array(
            [np.zeros(len(tasks)), congestion, -tasks["priority"], tasks["volume_gbit"]]
        )

    def destroy(self, slices: Array[Slice], operator: int) -> tuple[Array[Slice], np.ndarray]:
        """The slices that are left, and the removed tasks that must sit out the repair."""
        scores = self._scores[operator]
        scheduled = np.flatnonzero(np.bincount(slices["task"], minlength=len(scores)))
        scheduled = self._random.permutation(scheduled)  # which breaks ties
        # Sizes are log-uniform, so that small steps are as common as large ones.
        size = int((LARGEST_REMOVAL * len(scores) + 1) ** self._random.random())
        removed = scheduled[np.argsort(-scores[scheduled], kind="stable")[:size]]
        tabu = self._random.permutation(removed)[: int(_TABU_SHARE * len(scores))]
        return slices[~np.isin(slices["task"], removed)], tabu


def count_overlaps(problem: SliceProblem) -> np.ndarray:
    """For each task, how often one of its windows overlaps another task's on the same relay."""
    tasks = problem.tasks
    task = option_tasks(tasks)
    windows = problem.windows[problem.options]
    relay = windows["relay"].astype(np.int64)
    with_any = _overlaps_within(relay, windows)
    with_own = _overlaps_within(pd.factorize(relay * len(tasks) + task)[0], windows)
    return np.bincount(task, with_any - with_own, len(tasks))


def _overlaps_within(group: np.ndarray, windows: Array[Window]) -> np.ndarray:
    """How many windows of its group each window overlaps, itself included."""
    times, rank = np.unique(np.r_[windows["start_us"], windows["end_us"]], return_inverse=True)
    start, end = rank.reshape(2, -1) + group * len(times)
    return np.searchsorted(np.sort(start), end) - np.searchsorted(np.sort(end), start, "right")
