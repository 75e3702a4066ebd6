"""What became of each task's time, from its release to its last bit or its deadline."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from .model.problem import Problem
from .model.profiles import Profile
from .model.records import US, positions, to_microseconds


class TimeUse(NamedTuple):
    """Microseconds for each task. Its imager is idle when it could see a relay and has no link."""

    no_window_us: np.ndarray
    other_tasks_us: np.ndarray
    acquisition_us: np.ndarray
    idle_us: np.ndarray


def time_use(problem: Problem, schedule: pd.DataFrame, until_us: np.ndarray) -> TimeUse:
    axis, tasks = problem.axis, problem.tasks
    task = positions(schedule["task_id"], problem.table["task_id"])
    imager = tasks["imager"][task]
    start, data_start, end = (
        to_microseconds(schedule.loc[:, name]) for name in ("start", "data_start", "end")
    )
    link_end = pd.Series(end).groupby(schedule["link_id"].to_numpy()).transform("max").to_numpy()
    sending = Profile.union(axis.at(imager, data_start), axis.at(imager, end))
    guarded = end + problem.guard_us * (end == link_end)
    busy = Profile.union(axis.at(imager, start), axis.at(imager, guarded))

    release_us = np.minimum(tasks["release_us"], until_us)
    span = axis.at(tasks["imager"], release_us), axis.at(tasks["imager"], until_us)
    own_us = np.maximum(end - np.maximum(data_start, tasks["release_us"][task]), 0)
    sending_us, busy_us = sending.between(*span), busy.between(*span)
    in_view_us = (problem.in_view | busy).between(*span)
    return TimeUse(
        no_window_us=until_us - release_us - in_view_us,
        other_tasks_us=sending_us - np.bincount(task, own_us, len(tasks)),
        acquisition_us=busy_us - sending_us,
        idle_us=in_view_us - busy_us,
    )


def waited_for(problem: Problem, use: TimeUse) -> np.ndarray:
    """What took most of each task's waiting."""
    # Only amorea-plus sends as soon as it can, so only its idle time is the relays' doing.
    prompt = problem.settings.algorithm == "amorea-plus"
    idle = "a free relay" if prompt else "its place in the plan"
    names = np.array(["a window", "other tasks", "acquisition", idle])
    times_us = np.array(use)
    return np.where(times_us.max(axis=0) >= US / 1000, names[times_us.argmax(axis=0)], "")
