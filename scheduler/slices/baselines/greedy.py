"""The paper's Greedy: one slice for each task, in the gap that carries most."""

from collections.abc import Iterator

import numpy as np

from ..filling import MAX_FILL, fill_tasks
from ..gaps import new_gaps
from ..schedule import load, new_schedule, slices_of
from ..search import Generation, Search


def greedy(search: Search) -> Iterator[Generation]:
    problem = search.problem
    schedule = new_schedule(problem)
    load(schedule, search.warm_start)
    order = np.argsort(-problem.tasks["priority"], kind="stable")
    fill_tasks(schedule, order, MAX_FILL, 1, new_gaps(schedule))
    yield Generation([search.plan(slices_of(schedule))], {})
