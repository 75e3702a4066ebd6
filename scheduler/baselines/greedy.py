"""The paper's Greedy: one slice for each task, in the gap that carries most."""

from collections.abc import Iterator

import numpy as np

from ..model.board import load, new_board, slices_on
from ..model.filling import MAX_FILL, fill_tasks
from ..model.gaps import new_gaps
from ..search import Generation, Search


def greedy(search: Search) -> Iterator[Generation]:
    problem = search.problem
    board = new_board(problem)
    load(board, search.hint)
    order = np.argsort(-problem.tasks["priority"], kind="stable")
    fill_tasks(board, order, MAX_FILL, 1, new_gaps(board))
    yield Generation([search.plan(slices_on(board))], {})
