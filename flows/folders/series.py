"""A folder of dated runs of one scenario, with a `latest` link to the newest verified one."""

import re
import shutil
from collections.abc import Callable
from datetime import datetime
from pathlib import Path

from filelock import FileLock

from ...data import InputError, Run, Scenario, open_run
from ...data.messages import log
from ...data.tables.run import RECORD_NAME
from ..job import Job
from ..pipeline import run_job

LATEST_NAME = "latest"
_RUN_NAME = re.compile(r"\d{8}T\d{6}Z-[0-9a-f]{8}")


def run_in_series(
    scenario: Scenario,
    series: Path,
    scheduled: datetime,
    run_id: str,
    *,
    windows_only: bool = False,
    keep: int | None = None,
    dask: str | None = None,
    execute: Callable[[Job], Run] = run_job,
) -> Run:
    """Make the run scheduled for a time, continuing the latest. A retry resumes its own folder."""
    folder, latest = series / f"{scheduled:%Y%m%dT%H%M%SZ}-{run_id[:8]}", series / LATEST_NAME
    series.mkdir(parents=True, exist_ok=True)
    with FileLock(series / ".lock"):
        previous = latest.resolve() if latest.is_symlink() else None
        if previous and (open_run(previous).record["command"] == "windows") != windows_only:
            held = "plans" if windows_only else "window datasets"
            raise InputError(f"{series}: is a series of {held}; give this run another folder")
        if previous == folder.resolve():
            return open_run(folder)
        job = Job(
            command="windows" if windows_only else "run",
            scenario=scenario,
            out=folder,
            previous=None if windows_only else previous,
            dask=dask,
            overwrite=True,
        )
        run = execute(job)
        if previous is None or not (windows_only and folder.name < previous.name):
            _point(latest, folder.name)
        if keep is not None:
            _prune(series, keep)
    return run


def _point(link: Path, name: str) -> None:
    new = link.with_name(f".{link.name}.new")
    new.unlink(missing_ok=True)
    new.symlink_to(name, target_is_directory=True)
    new.replace(link)


def _prune(series: Path, keep: int) -> None:
    """Delete this series' own runs, failed ones too, that precede its `keep` newest whole ones."""
    runs = sorted(path for path in series.iterdir() if _RUN_NAME.fullmatch(path.name))
    oldest_kept = [path for path in runs if (path / RECORD_NAME).exists()][-keep:][0]
    for path in runs:
        if path < oldest_kept and path.resolve() != (series / LATEST_NAME).resolve():
            log.info("Deleting %s", path)
            # Without its record, a half-deleted run cannot pass for a whole one.
            (path / RECORD_NAME).unlink(missing_ok=True)
            shutil.rmtree(path)
