"""The best plan so far, and what it takes to replace it."""

import numpy as np

from ..problem.tolerances import NEGLIGIBLE_GBIT, NOTICEABLE_GBIT
from .placement.placer import Placement
from .warm_start import WarmStart
from .workload import Workload


class Incumbent:
    """Plans are compared by utility and then by latency, each net of changes to a steady plan."""

    def __init__(self, workload: Workload, warm: WarmStart) -> None:
        self._workload, self._warm = workload, warm
        self._best: Placement | None = None
        self._changes = 0
        # What rounding times to the microsecond may cost the tasks that are sent in part.
        demands = workload.task_demands
        rounding_gbit = workload.rounding_gbit[demands["imager"]] * ~demands["whole"]
        self._tie = 1e-13 + demands["value_per_gbit"] @ rounding_gbit / workload.problem.total_value

    def __bool__(self) -> bool:
        return self._best is not None

    @property
    def best(self) -> Placement:
        assert self._best is not None
        return self._best

    @property
    def is_complete(self) -> bool:
        """Whether every task sends all that it could alone."""
        return bool(self) and bool(
            np.all(self.best.gbit >= self._workload.most_gbit - NEGLIGIBLE_GBIT)
        )

    @property
    def misses_urgent_tasks(self) -> bool:
        """Whether an urgent task pays a penalty, and sends less than it could alone."""
        tasks = self._workload.task_records
        wanted_gbit = np.minimum(tasks["threshold_gbit"], self._workload.most_gbit)
        short = self.best.gbit < wanted_gbit - NOTICEABLE_GBIT
        return bool((short & (tasks["penalty_per_gbit"] > 0)).any())

    def consider(self, placement: Placement) -> None:
        changes = self._warm.changes(placement.plan) if self._warm.change_value else 0
        if self._best is None or self._is_better(placement, changes - self._changes):
            self._best, self._changes = placement, changes

    def _is_better(self, placement: Placement, more_changes: int) -> bool:
        gain = placement.plan.utility - self.best.plan.utility
        if abs(gain) > self._tie:
            value = gain * self._workload.problem.total_value
            return value > more_changes * self._warm.change_value
        return self.best.latency_s - placement.latency_s > more_changes * self._warm.change_latency
