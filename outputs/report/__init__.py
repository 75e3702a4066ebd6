"""Self-contained HTML pages: for a run, a comparison of algorithms, and a sweep."""

from .comparison import write_comparison_report
from .run_page import write_report
from .sweep import write_sweep_report

__all__ = ["write_comparison_report", "write_report", "write_sweep_report"]
