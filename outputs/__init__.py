"""What a run leaves for people and other tools: pages to read, and exports."""

from .exports import Exported, export
from .report import write_comparison_report, write_report, write_sweep_report

__all__ = ["Exported", "export", "write_comparison_report", "write_report", "write_sweep_report"]
