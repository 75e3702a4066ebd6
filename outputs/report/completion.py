"""How much of each task the plan sends."""

import pandas as pd

from ...data.messages import count
from ..plan import PlanView
from ..wording import completions, percent
from .charts import (
    ROUTINE,
    URGENT,
    bar_labels,
    bars,
    chart,
    evenly,
    hover,
    label,
    named_axis,
    share_axis,
    values,
)
from .page import Figure, Section
from .priorities import priority_groups

_SAMPLED_TASKS = 12
_MAX_DRAWN_SLICES = 2000


def completion_section(plan: PlanView) -> Section | None:
    if plan.due.empty:
        return None
    of_what = "what earlier plans left of it" if plan.is_rolling else "its volume"
    lead = f"A task's completion is the share of {of_what} that the plan delivers: "
    lead += f"{completions(plan.results)}."
    return Section("Completion", lead, [_by_priority(plan.due), _by_slice(plan)])


def _by_priority(tasks: pd.DataFrame) -> Figure:
    x, classes = priority_groups(tasks)
    traces = []
    for name, ink, groups in classes:
        means = [own["completion"].mean() for own in groups.values()]
        texts = bar_labels(map(percent, means))
        texts |= hover(count(len(own), "task") for own in groups.values())
        traces.append(bars(list(groups), values(means), ink, name=name, **texts))
    spec = chart(traces, x, share_axis("Mean completion", range=[0, 1.08]), barmode="overlay")
    return Figure("By priority", "The mean over the tasks of each priority.", spec)


def _by_slice(plan: PlanView) -> Figure:
    ranked = plan.due.sort_values("completion", kind="stable")
    tasks = evenly(ranked, _SAMPLED_TASKS).reset_index(drop=True)
    slices = plan.slices.merge(tasks.reset_index(names="row"), on="task_id", suffixes=("", "_task"))
    slices = slices.head(_MAX_DRAWN_SLICES)
    pieces = {
        "type": "bar",
        "orientation": "h",
        "x": values(slices["volume_gbit"] / (slices["volume_gbit_task"] - slices["sent_gbit"])),
        "y": slices["row"].tolist(),
        "marker": {
            "color": [URGENT if urgent else ROUTINE for urgent in slices["urgent"]],
            "line": {"color": "white", "width": 1.5},
        },
        **hover(
            f"{label(task)}<br>{plan.unit.text(gbit)}"
            for task, gbit in zip(slices["task_id"], slices["volume_gbit"], strict=True)
        ),
    }
    y = named_axis(tasks["task_id"].tolist(), range=[len(tasks) - 0.5, -0.5])
    spec = chart([pieces], share_axis("Completion", range=[0, 1.04]), y, barmode="stack")
    caption = "Tasks taken evenly from the least to the most complete. Each piece is one slice."
    return Figure("Task by task", caption, spec)
