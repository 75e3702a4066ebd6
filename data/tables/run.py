"""A finished run folder, as a reader sees it."""

import json
import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from ..errors import InputError
from ..files import file_digest
from ..scenario.model import Scenario
from .links import links_of, with_links
from .parquet import read_table
from .schemas import FORMAT_VERSION

RECORD_NAME = "run.json"
LATEST_NAME, LATEST_POINTER_NAME = "latest", "latest-run.txt"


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
        return self.path(table).is_file() or (table == "links" and self.has("schedule"))

    def table(self, table: str) -> pd.DataFrame:
        """Read one of the run's tables, such as "windows", "tasks" or "schedule"."""
        # Format 1 had no links but its slices.
        if table == "links" and not self.path(table).is_file():
            return links_of(self.table("schedule"))
        rows = read_table(self.path(table))
        if table in ("schedule", "front_slices", "handover"):
            return with_links(rows, self.scenario.link.acquisition_s)
        return rows

    def changed_files(self) -> list[str]:
        """The files that are missing, or no longer as the run wrote them."""
        return [
            name
            for name, digest in self.record.get("files", {}).items()
            if name != "report.html"  # `lightpass report` may rebuild it
            and not ((self.folder / name).is_file() and file_digest(self.folder / name) == digest)
        ]

    def __repr__(self) -> str:
        return f"Run({str(self.folder)!r})"


def follow_latest(folder: str | Path) -> Path:
    """The run that a series' `latest` stands for, where a text file takes the place of the link."""
    folder = Path(folder)
    if (
        folder.name != LATEST_NAME
        or not (pointer := folder.with_name(LATEST_POINTER_NAME)).exists()
    ):
        return folder
    name = pointer.read_text(encoding="utf-8-sig", errors="replace").strip()
    if not re.fullmatch(r"\d{8}T\d{6}Z-\w+", name):
        if folder.exists():  # the file is the user's own
            return folder
        raise InputError(f"{pointer}: should hold the name of a run's folder, and nothing else")
    return folder.with_name(name)


def open_run(folder: str | Path) -> Run:
    """Open the folder that `lightpass run`, `windows` or `schedule` wrote."""
    path = follow_latest(folder) / RECORD_NAME
    if not path.parent.is_dir():
        raise InputError(f"{folder}: no such folder")
    if not path.is_file():
        raise InputError(f"{folder}: not a finished run, as it has no {RECORD_NAME}")
    try:
        record = json.loads(path.read_bytes())
        if record["format_version"] > FORMAT_VERSION:
            raise InputError(f"{path}: written by a newer Lightpass; upgrade to read it")
        if record["command"] not in ("run", "windows", "schedule") or record["results"] is None:
            raise ValueError("it names no command, or no results")
        run = Run(path.parent, record)
        _ = run.scenario
    except KeyError as error:
        raise InputError(f"{path}: damaged: it has no {error}") from None
    except (ValueError, TypeError) as error:
        raise InputError(f"{path}: damaged: {error}") from None
    return run
