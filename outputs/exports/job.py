"""What every writer is given, and what it hands back."""

from dataclasses import dataclass
from pathlib import Path

from ...data import Run
from .destination import Destination
from .selection import Selection


@dataclass(frozen=True)
class ExportJob:
    run: Run
    table: str
    selection: Selection
    destination: Destination
    step_s: float
    unix_time: bool


@dataclass(frozen=True)
class Exported:
    """What an export holds, such as "34,204 windows", and its files, the main one first."""

    contents: str
    files: tuple[Path, ...]
