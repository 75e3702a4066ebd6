"""Every task: when it arrives, by which way, and why not sooner."""

import pandas as pd

from ..plan import PlanView
from ..wording import duration, first_of, percent
from .glossary import explained
from .listing import number_column, text_column, time_column
from .page import Listing, Section

# A task takes about 160 bytes of the page. The timeline holds the same ones, row for row.
MAX_TASKS = 100_000
_MAX_RECEIVERS = 4


def tasks_section(plan: PlanView) -> Section | None:
    if plan.tasks.empty:
        return None
    tasks = plan.tasks.head(MAX_TASKS)
    sent_before = number_column(
        f"{plan.unit.name} sent before", tasks["sent_gbit"], plan.unit.amount
    )
    columns = [
        text_column("Task", tasks["task_id"]),
        *(text_column(str(name), own[tasks.index]) for name, own in plan.own.items()),
        text_column("Imager", tasks["imager"].map(plan.names)),
        number_column("Priority", tasks["priority"], lambda value: f"{round(value, 2):g}"),
        number_column(plan.unit.name, tasks["volume_gbit"], plan.unit.amount),
        *([sent_before] if plan.is_rolling else []),
        time_column("Release", tasks["release"]),
        time_column("Deadline", tasks["deadline"]),
        time_column("Arrival", tasks["arrival"]),
        number_column("Latency", tasks["latency_s"], duration),
        text_column("Route", tasks["route"].map(_route), "prose"),
        text_column("Outcome", tasks["reason"].replace("", "finished"), "choice"),
        text_column("Waited for", _why(tasks), "prose"),
    ]
    lead = "A task arrives with its last bit, and its latency runs from release to arrival. "
    lead += "Times are UTC." + first_of(len(tasks), len(plan.tasks), "task", "completion.parquet")
    if not plan.links.empty:
        lead += " Click a task to see it in the schedule."
    lead += explained(tasks.loc[tasks["finished"], "waited_for"])
    listing = Listing("All tasks", "task", columns, opens_timeline=not plan.links.empty)
    return Section("Tasks", lead, [listing])


def _route(receivers: list[str]) -> str:
    if len(receivers) <= _MAX_RECEIVERS:
        return ", ".join(receivers)
    shown = receivers[: _MAX_RECEIVERS - 1]
    return f"{', '.join(shown)} and {len(receivers) - len(shown)} more"


def _why(tasks: pd.DataFrame) -> pd.Series:
    """What a finished task waited for, and what kept any other from finishing."""
    shares = tasks["order_completion"].tolist()
    sent = [f"{percent(share)} is sent. " if share else "" for share in shares]
    return tasks["waited_for"].where(tasks["finished"], sent + tasks["detail"])
