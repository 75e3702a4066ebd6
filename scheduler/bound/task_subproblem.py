"""The tasks' side of the relaxation: each sends the volume that is worth most, less its price."""

import numpy as np

from ...data.kernels.records import Array
from ..model.records import FINISHED_SLACK_GBIT, VOLUME_SLACK_GBIT, Task


class TaskSubproblem:
    """A task's worth is linear but for the jump at the urgent threshold, so three volumes do."""

    def __init__(self, tasks: Array[Task], alone_gbit: np.ndarray) -> None:
        remaining, whole = tasks["remaining_gbit"], tasks["whole"]
        fits = (alone_gbit > 0) & (alone_gbit >= remaining - FINISHED_SLACK_GBIT)
        most = np.minimum(remaining, alone_gbit + VOLUME_SLACK_GBIT)
        most = np.where(whole, remaining * fits, most)
        self.most_gbit = most * (alone_gbit > 0)
        volumes = np.array([most, np.minimum(tasks["threshold_gbit"], most), np.zeros(len(tasks))])
        counted = np.where(whole & (volumes < remaining), -tasks["fixed_gbit"], volumes)
        short = volumes < tasks["threshold_gbit"] - 2 * VOLUME_SLACK_GBIT
        self._volumes, self._worths = volumes, tasks["priority"] * (tasks["fixed_gbit"] + counted)
        self._worths -= short * tasks["penalty_per_gbit"] * (remaining - counted)
        gains = (self._worths - self._worths[-1]) / np.maximum(volumes, VOLUME_SLACK_GBIT)
        self.highest_useful_price = gains.max(axis=0)
        # U, if no task were in another's way.
        self.plainest_bound = float(self._worths.max(axis=0).sum())

    def solve(self, price: np.ndarray) -> tuple[float, np.ndarray]:
        """What the tasks keep in all, and the volume that each offers."""
        kept = self._worths - self._volumes * price
        # Up to its top price, a task loses nothing by offering some volume.
        offered = np.where(kept[0] >= kept[1], self._volumes[0], self._volumes[1])
        return float(kept.max(axis=0).sum()), offered
