"""A schedule's score worked out from its slices alone, for the checked mode."""

import math

from ....data.kernels.compiling import allocation_free
from ...problem.value import task_value
from ..schedule import Schedule
from .workspace import Workspace, task_latency


@allocation_free
def full_score(schedule: Schedule, space: Workspace) -> float:
    control, score = space.control[0], 0.0
    for number in range(len(schedule.tasks)):
        planned_gbit = _volume_gbit(schedule, number, -1)
        score += task_value(schedule.tasks[number], planned_gbit)
        score -= control.slice_cost * schedule.allocations[number].count
    used, total_gbit, squares_gbit2 = 0, 0.0, 0.0
    for relay in range(len(schedule.timelines)):
        load_gbit = schedule.timelines[relay].fixed_load_gbit
        for number in range(len(schedule.tasks)):
            load_gbit += _volume_gbit(schedule, number, relay)
        used, total_gbit = used + (load_gbit > 0), total_gbit + load_gbit
        squares_gbit2 += load_gbit * load_gbit
    if used:
        squared = (control.relays or used) * squares_gbit2 / (total_gbit * total_gbit) - 1
        score -= control.imbalance_cost * math.sqrt(max(0.0, squared))
    return score


@allocation_free
def full_latency(schedule: Schedule) -> float:
    latency = 0.0
    for number in range(len(schedule.tasks)):
        latency += task_latency(schedule, number)
    return latency


@allocation_free
def _volume_gbit(schedule: Schedule, task: int, relay: int) -> float:
    """What the task sends through this relay, or through any if it is -1."""
    allocation, volume_gbit = schedule.allocations[task], 0.0
    for own in schedule.slices[allocation.first : allocation.first + allocation.count]:
        if relay == -1 or schedule.windows[own.window].relay == relay:
            volume_gbit += own.volume_gbit
    return volume_gbit
