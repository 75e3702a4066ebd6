"""How much of each task the plan sends."""

import numpy as np
import pandas as pd

from ...data.messages import count
from ..wording import VolumeUnit, percent
from .charts import ROUTINE, URGENT, chart, evenly, hover, label, named_axis, share_axis, values
from .page import Figure, Section
from .plan import Plan

_MAX_PRIORITY_BARS = 20
_SAMPLED_TASKS = 12
_MAX_DRAWN_SLICES = 2000


def completion_section(plan: Plan) -> Section | None:
    if plan.tasks.empty:
        return None
    lead = "A task's completion is the share of its volume that the plan delivers."
    return Section("Completion", lead, [_by_priority(plan.tasks), _by_slice(plan)])


def _by_priority(tasks: pd.DataFrame) -> Figure:
    priority = tasks["priority"].to_numpy()
    if len(np.unique(priority)) > _MAX_PRIORITY_BARS:
        bands = np.histogram_bin_edges(priority, _MAX_PRIORITY_BARS)[:-1]
        priority = bands[np.digitize(priority, bands) - 1]
    levels, level_of = np.unique(priority, return_inverse=True)
    urgent, completion = tasks["urgent"].to_numpy(), tasks["completion"].to_numpy()

    traces = []
    for name, members, ink in (("Routine", ~urgent, ROUTINE), ("Urgent", urgent, URGENT)):
        sizes = np.bincount(level_of[members], minlength=len(levels))
        used = np.flatnonzero(sizes)
        means = np.bincount(level_of[members], completion[members], len(levels))[used] / sizes[used]
        traces.append(
            {
                "type": "bar",
                "name": name,
                "x": used.tolist(),
                "y": values(means),
                "marker": {"color": ink},
                "text": [percent(mean) for mean in means],
                "textposition": "outside",
                "cliponaxis": False,
                **hover(count(size, "task") for size in sizes[used].tolist()),
            }
        )
    x = named_axis([f"{level:.3g}" for level in levels], "Priority")
    y = share_axis("Mean completion", range=[0, 1.08])
    spec = chart(traces, x, y, barmode="overlay")
    return Figure("By priority", "The mean over the tasks of each priority.", spec)


def _by_slice(plan: Plan) -> Figure:
    ranked = plan.tasks.sort_values("completion", kind="stable")
    tasks = evenly(ranked, _SAMPLED_TASKS).reset_index(drop=True)
    slices = plan.slices.merge(tasks.reset_index(names="row"), on="task_id", suffixes=("", "_task"))
    slices = slices.head(_MAX_DRAWN_SLICES)
    bars = {
        "type": "bar",
        "orientation": "h",
        "x": values(slices["volume_gbit"] / slices["volume_gbit_task"]),
        "y": slices["row"].tolist(),
        "marker": {
            "color": [URGENT if urgent else ROUTINE for urgent in slices["urgent"]],
            "line": {"color": "white", "width": 1.5},
        },
        **hover(
            f"{label(task)}<br>{VolumeUnit().text(gbit)}"
            for task, gbit in zip(slices["task_id"], slices["volume_gbit"], strict=True)
        ),
    }
    y = named_axis(tasks["task_id"].tolist(), range=[len(tasks) - 0.5, -0.5])
    spec = chart([bars], share_axis("Completion", range=[0, 1.04]), y, barmode="stack")
    caption = "Tasks taken evenly from the least to the most complete. Each piece is one link."
    return Figure("Task by task", caption, spec)
