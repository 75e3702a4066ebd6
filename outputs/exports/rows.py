"""The rows that an export's filters keep, a batch at a time."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from ...data import InputError, Run
from ...data.messages import progress, warn
from ...data.tables.parquet import column_names, read_batches, read_table, row_count
from .job import Job
from .selection import ROLES

_BATCH_ROWS = 100_000
_TIME_COLUMNS = (("start", "end"), ("release", "deadline"), ("time", "time"))


def selected_rows(job: Job, from_window: Sequence[str] = ()) -> Iterator[pd.DataFrame]:
    """The job's table, filtered. Slices gain the `from_window` columns that their windows have."""
    path = job.run.path(job.table)
    own_columns = column_names(path)
    quality = [] if job.selection.min_quality is None else ["quality"]
    borrowed = [name for name in (*from_window, *quality) if name not in own_columns]
    windows = _windows_used(job.run, job.table, borrowed) if "window_id" in own_columns else None

    total, read, kept = row_count(path), 0, 0
    with progress(f"Exporting {job.table}") as report:
        for batch in read_batches(path, rows=_BATCH_ROWS):
            rows = batch if windows is None else batch.join(windows, on="window_id")
            rows = rows.loc[_passes(rows, job), rows.columns.isin([*own_columns, *from_window])]
            read, kept = read + len(batch), kept + len(rows)
            report(read / total)
            if not rows.empty:
                yield rows
    if not kept:
        warn(f"no row of {path} passes the filters" if total else f"{path} has no rows")


def _windows_used(run: Run, table: str, wanted: Sequence[str]) -> pd.DataFrame | None:
    columns = [name for name in column_names(run.path("windows")) if name in wanted]
    if not columns:
        return None
    used = read_table(run.path(table), ["window_id"])["window_id"].unique()
    batches = read_batches(run.path("windows"), ["window_id", *columns])
    found = [batch.loc[batch["window_id"].isin(used)] for batch in batches]
    return pd.concat(found).set_index("window_id") if found else None


def _passes(rows: pd.DataFrame, job: Job) -> np.ndarray:
    def column(name: str, filtered_by: str) -> pd.Series:
        if name not in rows:
            path = job.run.path(job.table)
            raise InputError(
                f"{path}: has no column {name}, so cannot be filtered by {filtered_by}"
            )
        return rows[name]

    selection = job.selection
    first, last = next((pair for pair in _TIME_COLUMNS if pair[0] in rows), _TIME_COLUMNS[0])
    keep = np.ones(len(rows), bool)
    for role in ROLES:
        if selection.ids(role):
            keep &= column(role, role).isin(selection.ids(role)).to_numpy()
    if selection.start:
        # An instant at the start lies in the span; an interval that ends there does not.
        times = column(last, "time")
        keep &= (times >= selection.start if first == last else times > selection.start).to_numpy()
    if selection.end:
        keep &= (column(first, "time") < selection.end).to_numpy()
    if selection.min_quality is not None:
        keep &= (column("quality", "quality") >= selection.min_quality).to_numpy()
    return keep
