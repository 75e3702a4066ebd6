"""A task's options: the windows that can hold one of its slices."""

import numpy as np
import pandas as pd

from ...data.kernels.compiling import allocation_free
from ...data.kernels.records import Array, integers
from ..tuning import (
    DEEPEST_RANK,
    FAR_DEADLINE_WINDOWS,
    LINK_WINDOWS_PER_TASK,
    OPTIONS_ALWAYS_LISTED,
    OPTIONS_NEVER_THINNED,
    OPTIONS_PER_TASK,
)
from .profiles import Axis
from .pruning import name_hashes, ranks
from .reading import WindowSet
from .records import VOLUME_SLACK_GBIT, Task, Window

_NONE = np.empty(0, np.int32)


def are_listable(windows: WindowSet, tasks: Array[Task], handover_us: int) -> bool:
    """Whether the slice search suits the problem. Its options multiply as deadlines recede."""
    kept = windows.kept
    if not (len(kept) and len(tasks)):
        return True
    axis = Axis(int(kept["start_us"].min()), int(kept["end_us"].max()))
    opens = axis.at(kept["imager"], kept["start_us"])
    release, deadline = axis.spans(tasks)
    options = np.searchsorted(opens, deadline) - np.searchsorted(opens, release)
    in_turn = np.minimum(options, (deadline - release) / np.mean(kept["end_us"] - kept["start_us"]))
    if options.sum() <= OPTIONS_ALWAYS_LISTED:
        return True
    # With free handovers a slice costs nothing, and the link search's model is exact.
    return handover_us > 0 and bool(in_turn.mean() <= FAR_DEADLINE_WINDOWS)


def worth_linking(windows: WindowSet, tasks: int) -> np.ndarray:
    """Which windows to keep, so that the link search has a workable number."""
    allowed = max(OPTIONS_NEVER_THINNED, LINK_WINDOWS_PER_TASK * tasks)
    return _best_ranked(windows, np.ones(len(windows.kept)), allowed)


def worth_listing(windows: WindowSet, tasks: Array[Task], acquisition: int) -> np.ndarray:
    """Which windows to keep, so that the tasks have a workable number of options."""
    allowed = max(OPTIONS_NEVER_THINNED, OPTIONS_PER_TASK * len(tasks))
    uses = np.zeros(len(windows.kept), np.int64)
    _count_options(tasks, *_searchable(tasks, windows.kept), acquisition, uses, _NONE)
    return _best_ranked(windows, uses, allowed)


def _best_ranked(windows: WindowSet, uses: np.ndarray, allowed: int) -> np.ndarray:
    if uses.sum() <= allowed:
        return np.ones(len(uses), bool)
    rank = ranks(windows.kept, name_hashes(windows.names))
    options_by_depth = np.cumsum(np.bincount(rank, uses, DEEPEST_RANK)[:DEEPEST_RANK])
    return rank < max(1, np.count_nonzero(options_by_depth <= allowed))


def list_options(tasks: Array[Task], windows: Array[Window], acquisition: int) -> Array[int]:
    """List the options of each task in turn, and note in the task where its own are."""
    searchable, uses = _searchable(tasks, windows), np.zeros(len(windows), np.int64)
    options = np.empty(_count_options(tasks, *searchable, acquisition, uses, _NONE), np.int32)
    _count_options(tasks, *searchable, acquisition, uses, options)
    return integers(options)


def option_tasks(tasks: Array[Task]) -> np.ndarray:
    """The task that each option belongs to."""
    return np.repeat(np.arange(len(tasks)), option_counts(tasks))


def option_counts(tasks: Array[Task]) -> np.ndarray:
    return tasks["last_option"] - tasks["first_option"]


def _searchable(
    tasks: Array[Task], windows: Array[Window]
) -> tuple[Array[Window], np.ndarray, np.ndarray]:
    """The windows, the latest end so far among each imager's, and where each imager's begin."""
    reach = pd.Series(windows["end_us"]).groupby(windows["imager"]).cummax().to_numpy(copy=True)
    first = np.searchsorted(windows["imager"], np.arange(tasks["imager"].max(initial=0) + 2))
    return windows, reach, first


@allocation_free
def _count_options(
    tasks: Array[Task],
    windows: Array[Window],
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
            later = reach[middle] > task.release_us
            index, beyond = (index, middle) if later else (middle + 1, beyond)
        if task.remaining_gbit < task.min_slice_gbit - VOLUME_SLACK_GBIT:
            last = index
        while index < last and windows[index].start_us < task.deadline_us:
            window = windows[index]
            length = min(window.end_us, task.deadline_us) - max(window.start_us, task.release_us)
            if (length - acquisition) * window.rate_gbit_us >= task.min_slice_gbit * (1 - 1e-12):
                if count < len(options):
                    options[count] = index
                uses[index] += 1
                count += 1
            index += 1
        task.last_option = count
    return count
