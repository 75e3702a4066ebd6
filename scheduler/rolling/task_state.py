"""All that a rolling run knows of its tasks: the last ledger, the task file and the reports."""

from dataclasses import dataclass
from datetime import datetime

import pandas as pd

from ...data import Run
from ...data.tables.parquet import TableSource, column_names
from ..tasks import make_tasks_after
from .amendments import aligned, amend, is_amended, without_reused_ids
from .boundary import ReplanBoundary
from .deliveries import (
    LINK,
    assumed_deliveries,
    confirm,
    earlier_deliveries,
    match_reports,
    of_tasks,
)
from .ledger import (
    NOTHING_GBIT,
    RETENTION,
    covered_until,
    credit,
    previous_ledger,
    retained,
    update_statuses,
)


@dataclass(frozen=True)
class TaskState:
    """`before` is the previous run's ledger, and `amended` is that with today's terms."""

    boundary: ReplanBoundary
    before: pd.DataFrame
    amended: pd.DataFrame
    deliveries: pd.DataFrame
    reports: pd.DataFrame

    def after_crediting(self, slices: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The ledger and the deliveries, with the slices that are over credited to their tasks."""
        boundary = self.boundary
        flown = pd.concat([self.deliveries, assumed_deliveries(slices, boundary.old.link.hold)])
        reports = match_reports(self.reports, pd.concat([flown, slices.loc[:, LINK]]))
        under_way = pd.MultiIndex.from_frame(slices.loc[slices["status"] == "frozen", LINK])
        flown = confirm(flown, reports.loc[~reports.set_index(LINK).index.isin(under_way)])
        ledger = update_statuses(
            credit(self.amended, self.deliveries, flown), boundary.start, boundary.new
        )
        return ledger, flown

    def changed_tasks(self, ledger: pd.DataFrame) -> pd.DataFrame:
        """The tasks that are new, amended or cancelled since the previous plan, or lost data."""
        was = aligned(self.before, ledger)
        changed = was["status"].isna() | is_amended(was, ledger)
        changed |= (ledger["lost_gbit"] - was["lost_gbit"]).abs() > NOTHING_GBIT
        changed |= (ledger["status"] == "cancelled") != (was["status"] == "cancelled")
        return ledger.loc[changed]


def task_state(
    previous: Run,
    listed: pd.DataFrame | None,
    reports: pd.DataFrame,
    windows: TableSource,
    boundary: ReplanBoundary,
) -> TaskState:
    """`listed` is the task file. Without one, new tasks are made from the `windows`."""
    before = previous_ledger(previous)
    if listed is None:
        covered, takes_effect = covered_until(before, boundary.new), boundary.takes_effect
        if takes_effect > boundary.start:  # no block begins before the plan can serve it
            covered = {imager: max(until, takes_effect) for imager, until in covered.items()}
        listed = make_tasks_after(windows, boundary.new, covered)
    before = without_reused_ids(retained(before, boundary.start), listed)
    return TaskState(
        boundary,
        before,
        amend(before, listed, _records_begin(previous, boundary)),
        of_tasks(earlier_deliveries(previous), before["task_id"]),
        reports,
    )


def _records_begin(previous: Run, boundary: ReplanBoundary) -> datetime:
    """Tasks that were due before this may have been forgotten. Format 1 forgot them at once."""
    if previous.has("ledger") and "listed" not in column_names(previous.path("ledger")):
        return boundary.old.start or boundary.start
    return boundary.start - RETENTION
