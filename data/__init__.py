"""Scenarios, tables and run folders: what every other part of Lightpass shares."""

from .errors import CheckError, InputError, LightpassError
from .run import Run, open_run
from .scenario import Scenario
from .scenario_file import load_scenario

__all__ = [
    "CheckError",
    "InputError",
    "LightpassError",
    "Run",
    "Scenario",
    "load_scenario",
    "open_run",
]
