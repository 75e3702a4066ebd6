"""The tasks' side of the relaxation: each picks the volume that maximises value less price."""

import numpy as np

from ...data.kernels.records import Array
from ..problem.records import Task
from ..problem.tolerances import FINISHED_SLACK_GBIT, ROUNDING_GBIT, URGENT_SLACK_SHARE


class TaskSubproblem:
    """A task's value is linear in its volume, except for the jump at the urgent threshold.

    So its best volume is one of three: all that it could send, the threshold, or nothing.
    """

    def __init__(self, tasks: Array[Task], alone_gbit: np.ndarray) -> None:
        remaining, whole = tasks["remaining_gbit"], tasks["whole"]
        fits = (alone_gbit > 0) & (alone_gbit >= remaining - FINISHED_SLACK_GBIT)
        most = np.minimum(remaining, alone_gbit + ROUNDING_GBIT)
        most = np.where(whole, remaining * fits, most)
        self.most_gbit = most * (alone_gbit > 0)
        volumes = np.array([most, np.minimum(tasks["threshold_gbit"], most), np.zeros(len(tasks))])
        counted = np.where(whole & (volumes < remaining), -tasks["fixed_gbit"], volumes)
        slack_gbit = 2 * (URGENT_SLACK_SHARE * tasks["volume_gbit"] + ROUNDING_GBIT)
        short = volumes < tasks["threshold_gbit"] - slack_gbit
        self._volumes, self._values = volumes, tasks["priority"] * (tasks["fixed_gbit"] + counted)
        self._values -= short * tasks["penalty_per_gbit"] * (remaining - counted)
        gains = (self._values - self._values[-1]) / np.maximum(volumes, ROUNDING_GBIT)
        self.highest_useful_price = gains.max(axis=0)
        # U, if no task were in another's way.
        self.trivial_bound = float(self._values.max(axis=0).sum())

    def solve(self, price: np.ndarray) -> tuple[float, np.ndarray]:
        """What the tasks keep in all, and the volume that each offers."""
        kept = self._values - self._volumes * price
        # Prices never pass `highest_useful_price`, so some volume is always as good as none.
        offered = np.where(kept[0] >= kept[1], self._volumes[0], self._volumes[1])
        return float(kept.max(axis=0).sum()), offered
