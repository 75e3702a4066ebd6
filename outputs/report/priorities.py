"""Tasks grouped by priority, for the figures that have it on an axis."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .charts import TASK_CLASSES, named_axis

_MAX_LEVELS = 20


class TaskClass(NamedTuple):
    """Routine or urgent tasks, by their place on the axis."""

    name: str
    ink: str
    groups: dict[int, pd.DataFrame]


def priority_groups(tasks: pd.DataFrame) -> tuple[dict[str, Any], list[TaskClass]]:
    """The axis, on which many priorities are banded, and the classes that have tasks."""
    priority = tasks["priority"].to_numpy()
    if len(np.unique(priority)) > _MAX_LEVELS:
        bands = np.histogram_bin_edges(priority, _MAX_LEVELS)[:-1]
        priority = bands[np.digitize(priority, bands) - 1]
    levels, places = np.unique(priority, return_inverse=True)
    classes = []
    for name, ink, urgent in TASK_CLASSES:
        members = tasks["urgent"].to_numpy() == urgent
        if used := np.unique(places[members]).tolist():
            groups = {place: tasks.loc[members & (places == place)] for place in used}
            classes.append(TaskClass(name, ink, groups))
    return named_axis([f"{level:.3g}" for level in levels], "Priority"), classes
