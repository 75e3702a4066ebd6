"""A run's tables, plan and orbits in other tools' formats."""

from .formats import export
from .job import Exported

__all__ = ["Exported", "export"]
