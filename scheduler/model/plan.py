"""A plan and its three objectives."""

from dataclasses import dataclass

import numpy as np

from ...data.kernels.compiling import inline, kernel
from .problem import Problem
from .records import JUST_UNDER, VOLUME_SLACK_GBIT, Record, Records

SLICES_PER_F2 = 10


@dataclass(frozen=True, eq=False)
class Plan:
    """`slices` are grouped by task, and leave out the fixed links. `count` includes those."""

    slices: Records
    objectives: np.ndarray
    utility: float
    count: int
    unchanged: int = 0  # slices that are as the warm start had them

    @property
    def shortcomings(self) -> tuple[float, ...]:
        """The plan for which this is least is the one that `max-utility` picks."""
        return (self.objectives[0], -self.unchanged, self.count, self.objectives[2])


def evaluate(problem: Problem, slices: Records, unchanged: int = 0) -> Plan:
    loads = problem.fixed_loads.copy()
    worth = _add_up(problem.tasks, problem.windows, slices, loads)
    loads = loads[problem.imagers :] if problem.settings.load_over == "all" else loads[loads > 0]
    imbalance = loads.std() / loads.mean() if loads.any() else 0.0
    count = len(slices) + len(problem.fixed)
    # Rounding lets plans that deliver the same tie, however their volumes were summed.
    objectives = np.round([-worth / problem.largest_worth, count / SLICES_PER_F2, imbalance], 8)
    return Plan(slices, objectives + 0.0, worth / problem.total_worth, count, unchanged)


def planned_volumes(problem: Problem, slices: Records) -> np.ndarray:
    """What the slices carry for each task, with a finished task's total made exact."""
    room = problem.tasks["room"]
    planned = np.bincount(slices["task"], slices["volume"], len(room))
    return np.where(planned >= room * JUST_UNDER - VOLUME_SLACK_GBIT, room, planned)


@inline
def task_worth(task: Record, planned: float) -> float:
    """A task's term of U, when the plan adds `planned` to its fixed links."""
    worth = task.priority * (task.fixed + planned)
    if planned < task.safe - VOLUME_SLACK_GBIT:
        worth -= task.penalty * (task.room - planned)
    return worth


@kernel
def _add_up(tasks: Records, windows: Records, slices: Records, loads: np.ndarray) -> float:
    worth, index = 0.0, 0
    for number in range(len(tasks)):
        planned = 0.0
        while index < len(slices) and slices[index].task == number:
            planned += slices[index].volume
            loads[windows[slices[index].window].relay] += slices[index].volume
            index += 1
        worth += task_worth(tasks[number], planned)
    return worth
