"""Random numbers inside kernels. Their state is in the schedule, so a seed fixes them all."""

import numpy as np

from ...data.kernels.compiling import inline
from .schedule import Schedule


@inline
def uniform(schedule: Schedule) -> float:
    """A number in [0, 1), from Marsaglia's xorshift."""
    totals = schedule.totals[0]
    bits = totals.random
    bits ^= bits << np.uint64(13)
    bits ^= bits >> np.uint64(7)
    bits ^= bits << np.uint64(17)
    totals.random = bits
    return np.int64(bits >> np.uint64(11)) / 2.0**53


@inline
def below(schedule: Schedule, limit: int) -> int:
    return int(uniform(schedule) * limit)
