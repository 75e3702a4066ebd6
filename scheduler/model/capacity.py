"""How much a task could send in the time that is free."""

import numpy as np

from ...data.kernels.compiling import allocation_free
from .board import Board, new_board
from .gaps import find_gaps, new_gaps
from .problem import Problem
from .route import Router, best_route, new_router, route_volume


def capacity_alone(problem: Problem) -> np.ndarray:
    """The most that each task could send if it were the only one, whatever its volume."""
    board, volumes = new_board(problem), np.zeros(len(problem.tasks))
    _find_capacities(board, new_router(new_gaps(board)), volumes)
    return volumes


@allocation_free
def fullest_route(board: Board, router: Router, task: int) -> int:
    """Route for volume alone. Slices of any size count, so that no legal route carries more."""
    count, acquisition = find_gaps(board, task, router.gaps), board.state[0].acquisition
    for index in range(count):
        gap = router.gaps[index]
        gap.gain, gap.cost, gap.shortest = gap.rate, gap.rate * acquisition, acquisition
    return best_route(board, router, count, np.inf)


@allocation_free
def _find_capacities(board: Board, router: Router, volumes: np.ndarray) -> None:
    for task in range(len(volumes)):
        volumes[task] = route_volume(router, fullest_route(board, router, task))
