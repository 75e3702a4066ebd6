"""`lightpass report`."""

from pathlib import Path
from typing import Annotated

import typer


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A finished run folder.")],
) -> None:
    """Rebuild a run's report.html from its tables."""
    from ..data import open_run
    from ..outputs import write_report

    print(write_report(open_run(folder)))
