"""The tasks' side of the relaxation: each sends the volume that is worth most, less its price."""

import numpy as np

from ...data.kernels.records import Array
from ..model.records import VOLUME_SLACK_GBIT, Task


class TaskSubproblem:
    """A task's worth is linear but for the jump at the urgent threshold, so three volumes do."""

    def __init__(self, tasks: Array[Task], alone: np.ndarray) -> None:
        most = np.minimum(tasks["remaining_gbit"], alone + VOLUME_SLACK_GBIT)
        self._volumes = np.array(
            [most, np.minimum(tasks["threshold_gbit"], most), np.zeros(len(tasks))]
        )
        short = self._volumes < tasks["threshold_gbit"] - 2 * VOLUME_SLACK_GBIT
        self._worths = tasks["priority"] * (tasks["fixed_gbit"] + self._volumes)
        self._worths -= (
            short * tasks["penalty_per_gbit"] * (tasks["remaining_gbit"] - self._volumes)
        )
        gains = (self._worths - self._worths[-1]) / np.maximum(self._volumes, VOLUME_SLACK_GBIT)
        self.highest_useful_price = gains.max(axis=0)

    def solve(self, price: np.ndarray) -> tuple[float, np.ndarray]:
        """What the tasks keep in all, and the volume that each offers."""
        kept = self._worths - self._volumes * price
        # Up to its top price, a task loses nothing by offering some volume.
        choice = kept[:-1].argmax(axis=0)
        return float(kept.max(axis=0).sum()), self._volumes[choice, np.arange(len(price))]
