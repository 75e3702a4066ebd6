"""The verifier. It shares no code with the planners, so that it can catch their faults."""

from .folder import plan_violations, verify_run
from .rules import Violation, find_violations

__all__ = ["Violation", "find_violations", "plan_violations", "verify_run"]
