"""Random numbers inside kernels. Their state is a record's field, so a seed fixes them all."""

from typing import Protocol

import numpy as np

from ..data.kernels.compiling import inline


class HasRandom(Protocol):
    random: np.uint64


@inline
def draw(state: HasRandom) -> float:
    """A number in [0, 1), from Marsaglia's xorshift."""
    bits = state.random
    bits ^= bits << np.uint64(13)
    bits ^= bits >> np.uint64(7)
    bits ^= bits << np.uint64(17)
    state.random = bits
    return np.int64(bits >> np.uint64(11)) / 2.0**53
