"""Random numbers inside kernels. The generator is part of the board, so a seed fixes them all."""

import numpy as np

from ...data.kernels.compiling import inline
from .board import Board


@inline
def uniform(board: Board) -> float:
    """A number in [0, 1), from Marsaglia's xorshift."""
    state = board.state[0]
    bits = state.random
    bits ^= bits << np.uint64(13)
    bits ^= bits >> np.uint64(7)
    bits ^= bits << np.uint64(17)
    state.random = bits
    return np.int64(bits >> np.uint64(11)) / 2.0**53


@inline
def below(board: Board, limit: int) -> int:
    return int(uniform(board) * limit)
