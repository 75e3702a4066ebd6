"""A task's options: the windows that can hold one of its slices."""

import numpy as np

from ...data.kernels.compiling import allocation_free
from ...data.kernels.records import Array, integers
from ..problem.lookup import IntervalIndex, first_ending_after, index_intervals
from ..problem.profiles import Axis
from ..problem.reading import WindowSet
from ..problem.records import Task, Window
from ..problem.thinning import best_ranked
from ..problem.tolerances import ROUNDING_GBIT
from ..tuning import OPTIONS_NEVER_THINNED, OPTIONS_PER_TASK
from .tuning import FAR_DEADLINE_WINDOWS, OPTIONS_ALWAYS_LISTED

_NONE = np.empty(0, np.int32)


def are_listable(windows: WindowSet, tasks: Array[Task], handover_us: int) -> bool:
    """Whether listing each task's windows is affordable. Far-off deadlines make the lists long."""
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
    # With free handovers a slice costs nothing, and the link search then does as well, and sooner.
    return handover_us > 0 and bool(in_turn.mean() <= FAR_DEADLINE_WINDOWS)


def windows_to_list(windows: WindowSet, tasks: Array[Task], acquisition: int) -> np.ndarray:
    """Which windows to keep, so that the tasks have a workable number of options."""
    allowed = max(OPTIONS_NEVER_THINNED, OPTIONS_PER_TASK * len(tasks))
    uses = np.zeros(len(windows.kept), np.int64)
    _count_options(tasks, *_searchable(tasks, windows.kept), acquisition, uses, _NONE)
    return best_ranked(windows.kept, windows.names, allowed, uses)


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


def _searchable(tasks: Array[Task], windows: Array[Window]) -> tuple[Array[Window], IntervalIndex]:
    return index_intervals(windows, "imager", tasks["imager"].max(initial=0) + 1)


@allocation_free
def _count_options(
    tasks: Array[Task],
    windows: Array[Window],
    by_imager: IntervalIndex,
    acquisition: int,
    uses: np.ndarray,
    options: np.ndarray,
) -> int:
    """Count the options, in all and by window, and fill as much of `options` as there is."""
    count = 0
    for task in tasks:
        task.first_option = count
        index = first_ending_after(by_imager, task.imager, task.release_us)
        last = by_imager.first[task.imager + 1]
        if task.remaining_gbit < task.min_slice_gbit - ROUNDING_GBIT:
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
