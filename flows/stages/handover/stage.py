"""The stage that takes over from a previous plan, in place of the one that makes tasks."""

from datetime import timedelta
from pathlib import Path

import pandas as pd

from ....data import Run, open_run
from ....data.messages import warn
from ....data.tables.parquet import read_table, write_table
from ....data.tables.schemas import SCHEMAS
from ....scheduler.rolling.commitments import (
    Seam,
    committed_slices,
    release_tails,
    released_terminals,
    still_guarding,
    with_acquisitions,
)
from ....scheduler.rolling.faults import drop, link_faults, task_faults
from ....scheduler.rolling.ledger import open_tasks
from ....visibility import find_windows
from ...stage import Progress, Results, Stage
from .account import account, some
from .books import Books, open_books
from .checks import check_fleet, check_previous
from .frozen_windows import give_frozen_links_windows
from .steady_windows import steady_terms


def _hand_over(progress: Progress, folder: Path) -> Results:
    job, scenario, start = progress.job, progress.scenario, progress.scenario.start
    assert job.previous is not None and start is not None
    previous, satellites = open_run(job.previous), read_table(progress.table("satellites"))
    seam = Seam(previous.scenario, scenario, start, job.new_links_from)
    check_previous(previous, seam)
    check_fleet(previous, satellites)

    windows = progress.table("windows")
    books = open_books(previous, satellites, windows, seam)
    planned = committed_slices(previous, seam)
    slices = _what_stands(planned, previous, books, satellites)
    ledger, deliveries = books.settled(slices)
    tasks = _of_this_fleet(open_tasks(ledger, start, scenario), satellites)
    if tasks.empty:
        warn("No task is open, so the plan is empty.")

    kept, longer = steady_terms(previous, windows, scenario), folder / windows.name
    rows = give_frozen_links_windows(with_acquisitions(slices), windows, longer, kept)
    parts = [still_guarding(previous, seam), rows, released_terminals(planned, slices, seam)]
    handover = pd.concat(part.loc[:, SCHEMAS["handover"].names] for part in parts)
    write_table(handover, folder / "handover.parquet")
    write_table(ledger, folder / "ledger.parquet")
    write_table(deliveries, folder / "deliveries.parquet")
    write_table(tasks, folder / "tasks.parquet")
    if scenario.rolling.flown:
        write_table(books.reports, folder / "flown.parquet")
    return {"rolling": account(previous, books, slices, ledger, deliveries)}


def _what_stands(
    planned: pd.DataFrame, previous: Run, books: Books, satellites: pd.DataFrame
) -> pd.DataFrame:
    """The committed slices, less the tails that are released, and with the impossible dropped."""
    seam = books.seam
    ledger, _ = books.settled(planned)
    windows = _windows_of(planned.loc[planned["status"] == "frozen"], satellites, seam)
    faulty = link_faults(planned, windows, seam) != ""
    slices = release_tails(planned, books.changed_tasks(ledger), faulty, seam)
    of_link = link_faults(slices, windows, seam)
    of_task = task_faults(slices, previous.table("tasks"), ledger, seam)
    return drop(slices, of_link.where(of_link != "", of_task), seam)


def _windows_of(slices: pd.DataFrame, satellites: pd.DataFrame, seam: Seam) -> pd.DataFrame:
    """The windows of these slices' satellites until the last one ends, however short they are."""
    usable = satellites.loc[satellites["status"] != "excluded"]
    present = slices.loc[slices["imager"].isin(usable["id"]) & slices["relay"].isin(usable["id"])]
    if present.empty:
        return present
    involved = usable["id"].isin([*present["imager"], *present["relay"]])
    update = {
        "hours": (present["end"].max() - seam.start) / timedelta(hours=1) + 0.01,
        "link": seam.new.link.model_copy(update={"min_duration_s": 0, "margin": 0}),
    }
    involved |= usable["role"] == "gateway"
    return find_windows(usable.loc[involved], seam.new.model_copy(update=update))


def _of_this_fleet(tasks: pd.DataFrame, satellites: pd.DataFrame) -> pd.DataFrame:
    present = tasks["imager"].isin(satellites["id"])
    if not present.all():
        warn(
            f"Not planned, as their imagers have left the fleet: "
            f"{some(tasks.loc[~present, 'task_id'], 'open task')}. See ledger.parquet."
        )
    return tasks.loc[present]


HANDOVER = Stage("handover", _hand_over)
