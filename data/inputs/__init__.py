"""Users' own tasks and windows, as docs/inputs.md describes them."""

from .tasks import read_tasks, warn_outside_horizon
from .windows import import_windows

__all__ = ["import_windows", "read_tasks", "warn_outside_horizon"]
