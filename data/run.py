"""A finished run folder, as a reader sees it."""

import json
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from .errors import InputError
from .scenario import Scenario
from .schemas import FORMAT_VERSION
from .tables import read_table

RECORD_NAME = "run.json"


@dataclass(frozen=True)
class Run:
    """A run folder. `record` is the content of its `run.json`."""

    folder: Path
    record: dict[str, Any]

    @cached_property
    def scenario(self) -> Scenario:
        return Scenario.model_validate(self.record["scenario"])

    def path(self, table: str) -> Path:
        return self.folder / f"{table}.parquet"

    def has(self, table: str) -> bool:
        return self.path(table).is_file()

    def table(self, table: str) -> pd.DataFrame:
        """Read one of the run's tables, such as "windows", "tasks" or "schedule"."""
        return read_table(self.path(table))

    def __repr__(self) -> str:
        return f"Run({str(self.folder)!r})"


def open_run(folder: str | Path) -> Run:
    """Open the folder that `lightpass run`, `windows` or `schedule` wrote."""
    path = Path(folder) / RECORD_NAME
    if not path.parent.is_dir():
        raise InputError(f"{folder}: no such folder")
    if not path.is_file():
        raise InputError(f"{folder}: not a finished run, as it has no {RECORD_NAME}")
    try:
        record = json.loads(path.read_bytes())
        if record["format_version"] > FORMAT_VERSION:
            raise InputError(f"{path}: written by a newer Lightpass; upgrade to read it")
        run = Run(path.parent, record)
        _ = run.scenario
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path}: damaged: {error}") from None
    return run
