"""What became of each task's time, from its release to its last bit or its deadline."""

import numpy as np
import pandas as pd

from ..problem.problem import Problem
from ..problem.profiles import Profile
from ..problem.records import US, columns_us, positions


def waited_for(
    problem: Problem, schedule: pd.DataFrame, until_us: np.ndarray, is_prompt: bool
) -> np.ndarray:
    """For each task, the cause that took most of its time from release to `until_us`."""
    axis, tasks = problem.axis, problem.tasks
    task = positions(schedule["task_id"], problem.table["task_id"].astype("str"))
    imager = tasks["imager"][task]
    start, data_start, end = columns_us(schedule, "start", "data_start", "end")
    link_end = pd.Series(end).groupby(schedule["link_id"].to_numpy()).transform("max").to_numpy()
    sending = Profile.union(axis.at(imager, data_start), axis.at(imager, end))
    guarded = end + problem.rules.guard_us * (end == link_end)
    busy = Profile.union(axis.at(imager, start), axis.at(imager, guarded))

    release_us = np.minimum(tasks["release_us"], until_us)
    span = axis.at(tasks["imager"], release_us), axis.at(tasks["imager"], until_us)
    own_us = np.maximum(end - np.maximum(data_start, tasks["release_us"][task]), 0)
    sending_us, busy_us = sending.between(*span), busy.between(*span)
    in_view_us = (problem.in_view | busy).between(*span)
    # Idle time is the relays' doing only in a plan that sends as soon as it can.
    idle = "a free relay" if is_prompt else "its place in the plan"
    causes_us = {
        "a window": until_us - release_us - in_view_us,
        "other tasks": sending_us - np.bincount(task, own_us, len(tasks)),
        "acquisition": busy_us - sending_us,
        idle: in_view_us - busy_us,
    }
    names, times_us = np.array([*causes_us]), np.array([*causes_us.values()])
    return np.where(times_us.max(axis=0) >= US / 1000, names[times_us.argmax(axis=0)], "")
