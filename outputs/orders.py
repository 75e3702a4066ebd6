"""A rolling run's tasks as the user ordered them.

The planner is given only what is left of each task, at a raised priority. The ledger has the
user's own terms, what earlier plans sent, and the tasks that are no longer planned.
"""

import pandas as pd

from ..data import Run
from ..data.tables.schemas import SCHEMAS
from ..data.units import VolumeUnit

# What became of a task's data under earlier plans: it arrived, a link lost it, or it had no room.
HISTORY = ["sent_gbit", "lost_gbit", "unstored_gbit"]
_NEGLIGIBLE_GBIT = 1e-6
_DETAILS = {
    "finished": "Earlier plans sent all of it.",
    "expired": "Its deadline passed before it was all sent.",
    "cancelled": "The task file has cancelled it.",
    "storage full": "Its imager had no room for the rest, which is lost for good.",
    "remnant": "Less than a minimum slice was left.",
    "past": "It was due before the ledger's records begin, and may have been sent.",
    "no imager": "Its imager has left the fleet.",
}


def read_ledger(run: Run) -> pd.DataFrame:
    """With all of `HISTORY`, which older releases did not record. Empty for a first plan."""
    ledger = (
        run.table("ledger") if run.has("ledger") else SCHEMAS["ledger"].empty_table().to_pandas()
    )
    return ledger.assign(**{name: ledger.get(name, 0.0) for name in HISTORY})


def as_ordered(tasks: pd.DataFrame, ledger: pd.DataFrame) -> pd.DataFrame:
    """The tasks with their own priorities and volumes, and with their `HISTORY`."""
    order = ledger.set_index("task_id").reindex(tasks["task_id"]).set_axis(tasks.index)
    terms = {name: order[name].fillna(tasks[name]) for name in ("priority", "volume_gbit")}
    return tasks.assign(**terms, **{name: order[name].fillna(0.0) for name in HISTORY})


def closed_orders(ledger: pd.DataFrame, planned_ids: pd.Series) -> pd.DataFrame:
    """The ledger's tasks that this plan does not have, with the outcome columns of those it has."""
    orders = ledger.loc[~ledger["task_id"].isin(planned_ids)]
    status = orders["status"].replace(["new", "carried"], "no imager")
    finished = status == "finished"
    # Part of a whole task counts for nothing. Format 1 had no whole tasks, nor this column.
    counted_gbit = orders.get("delivered_gbit", orders["sent_gbit"])
    return orders.assign(
        reason=status.mask(finished, ""),
        detail=status.map(_DETAILS).astype("str"),
        finished=finished,
        waited_for="",
        arrival=orders["last_sent"].where(finished),
        delivered_gbit=0.0,
        order_completion=(counted_gbit / orders["volume_gbit"]).mask(finished, 1.0),
    )


def with_link_losses(tasks: pd.DataFrame, unit: VolumeUnit) -> pd.DataFrame:
    """Say so where a task is late, or unfinished, because a link lost some of it."""
    lost = tasks["lost_gbit"] > _NEGLIGIBLE_GBIT
    said = "A link lost " + tasks["lost_gbit"].loc[lost].map(unit.text).astype("str") + " of it. "
    tasks = tasks.copy()
    tasks.loc[lost, "detail"] = (said + tasks.loc[lost, "detail"]).str.strip()
    tasks.loc[lost, "waited_for"] = "a lost link"
    return tasks
