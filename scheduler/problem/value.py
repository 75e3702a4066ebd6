"""What a task is worth."""

from ...data.kernels.compiling import inline
from .records import Task
from .tolerances import FINISHED_SLACK_GBIT, URGENT_SLACK_SHARE


@inline
def task_value(task: Task, planned: float) -> float:
    """A task's term of U, when the plan adds `planned` to its fixed links."""
    if task.whole and task.remaining_gbit > (planned > 0) * (planned + FINISHED_SLACK_GBIT):
        return -task.penalty_per_gbit * task.volume_gbit * (task.threshold_gbit > 0)
    value = task.priority * (task.fixed_gbit + planned)
    if planned < task.threshold_gbit - URGENT_SLACK_SHARE * task.volume_gbit:
        value -= task.penalty_per_gbit * (task.remaining_gbit - planned)
    return value
