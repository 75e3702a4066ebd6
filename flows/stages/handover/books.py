"""All that a rolling run knows of its tasks: the last ledger, the task file and the reports."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import pandas as pd

from ....data import Run
from ....data.inputs import read_tasks
from ....data.inputs.flown import read_flown
from ....data.messages import warn
from ....data.tables.parquet import column_names, read_table
from ....data.tables.schemas import SCHEMAS
from ....scheduler.rolling.amendments import aligned, amend, is_amended, without_reused_ids
from ....scheduler.rolling.commitments import Seam
from ....scheduler.rolling.deliveries import (
    LINK,
    assumed_deliveries,
    confirm,
    earlier_deliveries,
    match_reports,
    of_tasks,
)
from ....scheduler.rolling.ledger import (
    ACCOUNT_COLUMNS,
    MEMORY,
    NOTHING_GBIT,
    covered_until,
    credit,
    open_ledger,
    previous_ledger,
    remembered,
    settle,
)
from ....scheduler.tasks import make_tasks_after


@dataclass(frozen=True)
class Books:
    """`before` is the previous run's ledger, and `amended` is that with today's terms."""

    seam: Seam
    before: pd.DataFrame
    amended: pd.DataFrame
    deliveries: pd.DataFrame
    reports: pd.DataFrame

    def settled(self, slices: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The ledger and the deliveries, once those of the slices that are over are credited."""
        seam = self.seam
        flown = pd.concat([self.deliveries, assumed_deliveries(slices, seam.old.link.hold)])
        reports = match_reports(self.reports, pd.concat([flown, slices.loc[:, LINK]]))
        under_way = pd.MultiIndex.from_frame(slices.loc[slices["status"] == "frozen", LINK])
        flown = confirm(flown, reports.loc[~reports.set_index(LINK).index.isin(under_way)])
        ledger = settle(credit(self.amended, self.deliveries, flown), seam.start, seam.new)
        return ledger, flown

    def changed_tasks(self, ledger: pd.DataFrame) -> pd.DataFrame:
        """The tasks that the previous plan did not know, or that are not as it took them to be."""
        was = aligned(self.before, ledger)
        changed = was["status"].isna() | is_amended(was, ledger)
        changed |= (ledger["lost_gbit"] - was["lost_gbit"]).abs() > NOTHING_GBIT
        changed |= (ledger["status"] == "cancelled") != (was["status"] == "cancelled")
        return ledger.loc[changed]


def open_books(previous: Run, satellites: pd.DataFrame, windows: Path, seam: Seam) -> Books:
    before = previous_ledger(previous)
    if seam.new.tasks.file:
        listed = _listed_tasks(seam.new.tasks.file, satellites, seam)
    else:
        covered = covered_until(before, seam.new)
        if seam.effect > seam.start:  # no block begins before the plan can serve it
            covered = {imager: max(until, seam.effect) for imager, until in covered.items()}
        listed = make_tasks_after(windows, seam.new, covered)
    before = without_reused_ids(remembered(before, seam.start), listed)
    return Books(
        seam,
        before,
        amend(before, listed, _records_begin(previous, seam)),
        of_tasks(earlier_deliveries(previous), before["task_id"]),
        _reports(seam.new.rolling.flown, satellites),
    )


def _listed_tasks(path: Path, satellites: pd.DataFrame, seam: Seam) -> pd.DataFrame:
    # A rolling run's scenario.toml names its tasks table, which has only what was left of them.
    ledger_path = path.with_name("ledger.parquet")
    if path.name == "tasks.parquet" and ledger_path.is_file():
        ledger = open_ledger(read_table(ledger_path))
        ledger = ledger.assign(cancelled=ledger["status"] == "cancelled").loc[ledger["listed"]]
        return ledger.drop(columns=ACCOUNT_COLUMNS)
    return read_tasks(path, satellites, settings=seam.new.tasks, rolling=True)


def _records_begin(previous: Run, seam: Seam) -> datetime:
    """Tasks that were due before this may have been forgotten. Format 1 forgot them at once."""
    if previous.has("ledger") and "listed" not in column_names(previous.path("ledger")):
        return seam.old.start or seam.start
    return seam.start - MEMORY


def _reports(path: Path | None, satellites: pd.DataFrame) -> pd.DataFrame:
    if path is not None and path.exists():
        return read_flown(path, satellites)
    if path is not None:
        warn(f"{path}: no such file yet, so links are assumed to have carried what was planned.")
    return SCHEMAS["flown"].empty_table().to_pandas()
