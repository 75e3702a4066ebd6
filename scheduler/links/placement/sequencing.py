"""The order in which an imager finishes its tasks: least mean latency, with none late.

Time is measured in the volume that the links could have sent, so the machine has one speed. It
sends the task with the least remaining volume per priority, for as long as every earlier deadline
has slack. Two segment trees, over the tasks in order of deadline, make each step quick.
"""

import numpy as np

from ....data.kernels.compiling import allocation_free, inline
from ....data.kernels.records import Array, Record
from ...problem.tolerances import QUEUE_ROUNDING_GBIT


class Job(Record):
    release_gbit: float
    deadline_gbit: float
    gbit: float
    priority: float
    finish_gbit: float


def sequence(jobs: Array[Job], by_release: Array[int]) -> None:
    """Set the finish of each of one imager's jobs, which come in order of deadline."""
    leaves = 2 ** len(jobs).bit_length()
    # A tree's rows: the least value under each node, and what was added to all under it.
    slack, ratio = np.zeros((2, 2 * leaves)), np.zeros((2, 2 * leaves))
    slack[0], ratio[0] = np.inf, np.inf
    _sequence(jobs, by_release, slack, ratio)


@allocation_free
def _sequence(
    jobs: Array[Job], by_release: Array[int], slack: np.ndarray, ratio: np.ndarray
) -> None:
    count, due_gbit = len(jobs), 0.0
    for index in range(count):
        due_gbit += jobs[index].gbit
        _set(slack, index, jobs[index].deadline_gbit - due_gbit)

    now_gbit, released, finished = 0.0, 0, 0
    while finished < count:
        while released < count and jobs[by_release[released]].release_gbit <= now_gbit:
            job = jobs[by_release[released]]
            _set(ratio, by_release[released], job.gbit / job.priority)
            released += 1
        next_gbit = jobs[by_release[released]].release_gbit if released < count else np.inf
        best = _least(ratio, min(_first_at_most(slack, QUEUE_ROUNDING_GBIT) + 1, count))
        if best == np.inf:  # what is tight has not been released
            best = _least(ratio, count)
        if best == np.inf:
            _add(slack, count, now_gbit - next_gbit)
            now_gbit = next_gbit
            continue
        chosen = _first_at_most(ratio, best)
        job, spare_gbit = jobs[chosen], _least(slack, chosen)
        gbit = min(job.gbit, spare_gbit if spare_gbit > QUEUE_ROUNDING_GBIT else np.inf)
        interrupted = next_gbit - now_gbit < gbit
        gbit = next_gbit - now_gbit if interrupted else gbit
        _add(slack, chosen, -gbit)
        now_gbit, job.gbit = next_gbit if interrupted else now_gbit + gbit, job.gbit - gbit
        if job.gbit > QUEUE_ROUNDING_GBIT:
            _set(ratio, chosen, job.gbit / job.priority)
        else:
            job.finish_gbit, finished = now_gbit, finished + 1
            _set(ratio, chosen, np.inf)
            _set(slack, chosen, np.inf)


@allocation_free
def _refresh(tree: np.ndarray, node: int) -> None:
    while node > 1:
        node >>= 1
        tree[0, node] = min(tree[0, 2 * node], tree[0, 2 * node + 1]) + tree[1, node]


@inline
def _set(tree: np.ndarray, index: int, value: float) -> None:
    """Exact only for infinity, or while nothing has been added."""
    tree[0, tree.shape[1] // 2 + index] = value
    _refresh(tree, tree.shape[1] // 2 + index)


@allocation_free
def _add(tree: np.ndarray, count: int, value: float) -> None:
    """Add to the first `count` leaves."""
    node = tree.shape[1] // 2 + count
    while node > 1:
        if node & 1:
            tree[0, node - 1] += value
            tree[1, node - 1] += value
        node >>= 1
    _refresh(tree, tree.shape[1] // 2 + count)


@allocation_free
def _least(tree: np.ndarray, count: int) -> float:
    """The least of the first `count` leaves."""
    node, least = tree.shape[1] // 2 + count, np.inf
    while node > 1:
        if node & 1:
            least = min(least, tree[0, node - 1])
        node >>= 1
        least += tree[1, node]
    return least


@allocation_free
def _first_at_most(tree: np.ndarray, limit: float) -> int:
    """The first leaf that is no more than the limit, or else the last."""
    node = 1
    while node < tree.shape[1] // 2:
        limit -= tree[1, node]
        node = 2 * node + (tree[0, 2 * node] > limit)
    return node - tree.shape[1] // 2
