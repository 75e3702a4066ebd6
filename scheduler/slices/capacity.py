"""How much a task could send in the time that is free."""

import numpy as np

from ...data.kernels.compiling import allocation_free
from .gaps import find_gaps, new_gaps
from .longest_path import PathSearch, longest_path, new_path_search, path_volume_gbit
from .problem import SliceProblem
from .schedule import Schedule, new_schedule


def capacity_alone(problem: SliceProblem) -> np.ndarray:
    """The most that each task could send if it were the only one, whatever its volume."""
    schedule, volumes = new_schedule(problem), np.zeros(len(problem.tasks))
    _find_capacities(schedule, new_path_search(new_gaps(schedule)), volumes)
    return volumes


@allocation_free
def fullest_path(schedule: Schedule, paths: PathSearch, task: int) -> int:
    """The longest path by volume. Slices of any size count, so no legal path carries more."""
    count, acquisition = find_gaps(schedule, task, paths.gaps), schedule.totals[0].acquisition_us
    for index in range(count):
        gap = paths.gaps[index]
        gap.gain_per_us = gap.rate_gbit_us
        gap.cost = gap.rate_gbit_us * acquisition
        gap.shortest_us = acquisition
    return longest_path(schedule, paths, count, np.inf)


@allocation_free
def _find_capacities(schedule: Schedule, paths: PathSearch, volumes: np.ndarray) -> None:
    for task in range(len(volumes)):
        volumes[task] = path_volume_gbit(paths, fullest_path(schedule, paths, task))
