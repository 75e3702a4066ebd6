"""The verifier. It shares no code with the planners, so that it can catch their faults."""

from .folder import plan_violations, run_violations, verify_run
from .rules import find_violations
from .violations import Violation

__all__ = ["Violation", "find_violations", "plan_violations", "run_violations", "verify_run"]
