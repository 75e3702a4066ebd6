"""Where an export goes. Its files appear together when all are whole, and never over a run's."""

import re
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import TextIO

from ...data import InputError, Run
from ...data.files import atomic_path, avoiding_device_names
from ...data.tables.run import RECORD_NAME
from ...data.tables.schemas import SCHEMAS

_RUN_FILES = {RECORD_NAME, "scenario.toml", "report.html", "comparison.html", "elements"}
_RUN_FILES |= {f"{table}.parquet" for table in (*SCHEMAS, "comparison_summary")}
_MAX_FILE_STEM = 80


class Destination:
    """The path that the user gave, and the files written at or beside it."""

    def __init__(self, path: Path, run: Run, pending: ExitStack) -> None:
        self.path = path
        self.files: list[Path] = []
        self._pending = pending
        self._read_only = {(run.folder / name).resolve() for name in run.record.get("files", ())}
        self._read_only |= {Path(name).resolve() for name in run.record.get("inputs", ())}

    def beside(self, suffix: str) -> Path:
        return self.path.with_name(self.path.name + suffix)

    def stage(self, path: Path) -> Path:
        """A hidden path to write to, which becomes `path` if the whole export succeeds."""
        if path.resolve() in self._read_only or _belongs_to_a_run(path.resolve()):
            raise InputError(f"{path}: belongs to a run; export to another path")
        if path.is_dir():
            raise InputError(f"{path}: is a folder; name a file to write")
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: is not an ordinary file; name a file to write")
        self.files.append(path)
        return self._pending.enter_context(atomic_path(path))

    def open_text(self, path: Path) -> TextIO:
        return self.stage(path).open("w", encoding="utf-8", newline="")


def file_stems(satellites: Iterable[str]) -> dict[str, str]:
    """A harmless file name for each id, which differs from the others in more than case."""
    stems, taken = {}, set()
    for satellite in dict.fromkeys(satellites):
        stem = avoiding_device_names(re.sub(r"[^A-Za-z0-9-]", "_", satellite)[:_MAX_FILE_STEM])
        stems[satellite] = f"{stem}.{len(taken)}" if stem.lower() in taken else stem
        taken.add(stems[satellite].lower())
    return stems


def _belongs_to_a_run(path: Path) -> bool:
    return any(
        part.name.lower() in _RUN_FILES and (part.parent / RECORD_NAME).is_file()
        for part in (path, path.parent)
    )
