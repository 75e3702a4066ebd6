"""Scenarios, tables and run folders: what every other part of Lightpass shares."""

from .errors import CheckError, InputError, LightpassError
from .scenario.file import load_scenario
from .scenario.model import Scenario
from .tables.run import Run, open_run

__all__ = [
    "CheckError",
    "InputError",
    "LightpassError",
    "Run",
    "Scenario",
    "load_scenario",
    "open_run",
]
