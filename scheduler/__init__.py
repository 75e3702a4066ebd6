"""From windows and tasks to plans: the algorithms, the bound on what is possible, the verifier."""

from .comparison import Comparison, compare
from .given_plans import score
from .problem.candidates import candidate_windows
from .results.solution import Solution
from .solving import solve
from .tasks import make_tasks
from .verify import Violation, find_violations, verify_run

__all__ = [
    "Comparison",
    "Solution",
    "Violation",
    "candidate_windows",
    "compare",
    "find_violations",
    "make_tasks",
    "score",
    "solve",
    "verify_run",
]
