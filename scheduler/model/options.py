"""A task's options: the windows that can hold one of its slices."""

import numpy as np
import pandas as pd

from ...data.kernels.compiling import kernel
from .pruning import DEEPEST, ranks
from .reading import WindowSet
from .records import VOLUME_SLACK_GBIT, Records

# More options than this would slow the search by more than they could add to a plan.
_OPTIONS_PER_TASK = 120
_NEVER_THINNED = 500_000
_NONE = np.empty(0, np.int32)


def within_reason(windows: WindowSet, tasks: Records, acquisition: int) -> WindowSet:
    """Thin the windows, if need be, until the tasks have a workable number of options."""
    allowed = max(_NEVER_THINNED, _OPTIONS_PER_TASK * len(tasks))
    uses = np.zeros(len(windows.kept), np.int64)
    if _list_options(tasks, *_searchable(tasks, windows.kept), acquisition, uses, _NONE) <= allowed:
        return windows
    rank = ranks(windows.kept, windows.names)
    options_by_depth = np.cumsum(np.bincount(rank, uses, DEEPEST)[:DEEPEST])
    return windows.thinned(rank < max(1, np.count_nonzero(options_by_depth <= allowed)))


def link_options(tasks: Records, windows: Records, acquisition: int) -> np.ndarray:
    """List the options of each task in turn, and note in the task where its own are."""
    searchable, uses = _searchable(tasks, windows), np.zeros(len(windows), np.int64)
    options = np.empty(_list_options(tasks, *searchable, acquisition, uses, _NONE), np.int32)
    _list_options(tasks, *searchable, acquisition, uses, options)
    return options


def option_tasks(tasks: Records) -> np.ndarray:
    """The task that each option belongs to."""
    return np.repeat(np.arange(len(tasks)), option_counts(tasks))


def option_counts(tasks: Records) -> np.ndarray:
    return tasks["last_option"] - tasks["first_option"]


def _searchable(tasks: Records, windows: Records) -> tuple[Records, np.ndarray, np.ndarray]:
    """The windows, the latest end so far among each imager's, and where each imager's begin."""
    reach = pd.Series(windows["end"]).groupby(windows["imager"]).cummax().to_numpy(copy=True)
    first = np.searchsorted(windows["imager"], np.arange(tasks["imager"].max(initial=0) + 2))
    return windows, reach, first


@kernel
def _list_options(
    tasks: Records,
    windows: Records,
    reach: np.ndarray,
    first: np.ndarray,
    acquisition: int,
    uses: np.ndarray,
    options: np.ndarray,
) -> int:
    """Count the options, in all and by window, and fill as much of `options` as there is."""
    count = 0
    for task in tasks:
        task.first_option = count
        index, last = first[task.imager], first[task.imager + 1]
        beyond = last
        while index < beyond:
            middle = (index + beyond) // 2
            index, beyond = (
                (index, middle) if reach[middle] > task.release else (middle + 1, beyond)
            )
        if task.room < task.least - VOLUME_SLACK_GBIT:
            last = index
        while index < last and windows[index].start < task.deadline:
            window = windows[index]
            length = min(window.end, task.deadline) - max(window.start, task.release)
            if (length - acquisition) * window.rate >= task.least * (1 - 1e-12):
                if count < len(options):
                    options[count] = index
                uses[index] += 1
                count += 1
            index += 1
        task.last_option = count
    return count
