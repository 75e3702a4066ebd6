"""The schedule as columns, from which the browser draws whatever stretch is in view."""

from datetime import UTC, datetime

import pandas as pd

from ...data import Scenario
from ...data.messages import count
from ..names import Names
from ..seconds import seconds_after
from ..wording import first_of
from .charts import INK, ROUTINE, URGENT, label, short_label, values
from .page import Section, Timeline
from .plan import Plan

# A slice takes about 35 bytes of the page and a task about 70, which keeps it under 20 MB.
MAX_SLICES = 200_000
MAX_TASKS = 50_000


def timeline_section(plan: Plan, scenario: Scenario, names: Names) -> Section:
    if plan.slices.empty:
        return Section("Schedule", "No link was scheduled.")
    tasks = plan.tasks.head(MAX_TASKS)
    slices = plan.slices.loc[plan.slices["task_id"].isin(tasks["task_id"].tolist())]
    slices = slices.head(MAX_SLICES)
    origin = scenario.start or datetime(2000, 1, 1, tzinfo=UTC)
    imagers = names.in_order(tasks["imager"].unique())
    relay_rows, relays = pd.factorize(slices["relay"])

    spec = {
        "origin_ms": origin.timestamp() * 1000,
        "acquisition_s": scenario.link.acquisition_s,
        "colours": {"urgent": URGENT, "routine": ROUTINE, "acquisition": INK},
        "imagers": {
            "label": [label(names[imager]) for imager in imagers],
            "tick": [short_label(names[imager]) for imager in imagers],
        },
        "relays": [label(names[relay]) for relay in relays],
        "tasks": {
            "tick": [short_label(task) for task in tasks["task_id"]],
            "imager": pd.Index(imagers).get_indexer(pd.Index(tasks["imager"])).tolist(),
            "priority": values(tasks["priority"], 2),
            "urgent": tasks["urgent"].astype(int).tolist(),
            "completion": values(tasks["completion"], 3),
            "release_s": values(seconds_after(origin, tasks["release"]), 1),
            "deadline_s": values(seconds_after(origin, tasks["deadline"]), 1),
        },
        "slices": {
            "task": pd.Index(tasks["task_id"]).get_indexer(pd.Index(slices["task_id"])).tolist(),
            "relay": relay_rows.tolist(),
            "start_s": values(seconds_after(origin, slices["start"]), 2),
            "end_s": values(seconds_after(origin, slices["end"]), 2),
            "volume_gbit": values(slices["volume_gbit"], 2),
        },
    }
    timeline = Timeline([names[imager] for imager in imagers], spec)
    return Section("Schedule", _lead(plan.slices, len(slices), scenario), [timeline])


def _lead(slices: pd.DataFrame, shown: int, scenario: Scenario) -> str:
    return (
        f"{count(len(slices), 'link')} to {count(slices['relay'].nunique(), 'relay')}. Each opens "
        f"with {scenario.link.acquisition_s:g} s of acquisition, and an imager rests at least "
        f"{scenario.link.guard_s:g} s between two. Times are UTC."
    ) + first_of(shown, len(slices), "link", "schedule.parquet")
