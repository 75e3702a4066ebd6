"""The last stage of every run."""

from pathlib import Path

from ...outputs import write_report
from ..folders.run_folder import draft
from ..stage import Progress, Results, Stage


def _write_report(progress: Progress, folder: Path) -> Results:
    with draft(progress, folder) as run:
        report = write_report(run)
        report.replace(folder / report.name)
    return {}


REPORT = Stage("report", _write_report)
