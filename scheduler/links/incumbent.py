"""The best plan so far, and what it takes to replace it."""

import numpy as np

from .filling.fill import Filled
from .warm_links import WarmStart
from .workload import Workload


class Incumbent:
    """Plans are compared by utility and then by latency, each net of changes to a steady plan."""

    def __init__(self, workload: Workload, warm: WarmStart) -> None:
        self._workload, self._warm = workload, warm
        self._best: Filled | None = None
        self._changes = 0
        # What rounding times to the microsecond may cost the tasks that are sent in part.
        offers = workload.task_offers
        rounding_gbit = workload.rounding_gbit[offers["imager"]] * ~offers["whole"]
        self._tie = 1e-13 + offers["worth_per_gbit"] @ rounding_gbit / workload.problem.total_worth

    def __bool__(self) -> bool:
        return self._best is not None

    @property
    def best(self) -> Filled:
        assert self._best is not None
        return self._best

    @property
    def is_complete(self) -> bool:
        """Whether every task sends all that it could alone."""
        return bool(self) and bool(np.all(self.best.gbit >= self._workload.most_gbit - 1e-6))

    def offer(self, filled: Filled) -> None:
        changes = self._warm.changes(filled.plan) if self._warm.change_worth else 0
        if self._best is None or self._is_better(filled, changes - self._changes):
            self._best, self._changes = filled, changes

    def _is_better(self, filled: Filled, more_changes: int) -> bool:
        gain = filled.plan.utility - self.best.plan.utility
        if abs(gain) > self._tie:
            worth = gain * self._workload.problem.total_worth
            return worth > more_changes * self._warm.change_worth
        return self.best.latency_s - filled.latency_s > more_changes * self._warm.change_latency
