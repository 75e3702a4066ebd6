"""The orders in which tasks take their turns at an imager's links."""

from itertools import pairwise

import numpy as np

from ....data.kernels.records import Array, integers
from ...problem.tolerances import NEGLIGIBLE_GBIT
from ..records import Link
from ..workload import Workload
from .placing import Turn
from .sequencing import Job, sequence

# A task that is only topped up takes no slice shorter than this.
_SHORTEST_TOP_UP_US = 10_000


def all_turns(workload: Workload, room_gbit: np.ndarray) -> Array[Turn]:
    """Two turns for each task: one for the volume that the search reserved, one for the rest."""
    problem, own = workload.problem, workload.task_records
    remaining_gbit, turns = own["remaining_gbit"], Turn.zeros(2 * len(own))
    given_gbit = np.maximum(room_gbit - workload.task_demands["overhead_gbit"], 0)
    # A task that is short by no more than rounding, or a tiny slice, may well fit whole.
    top_up_gbit = _SHORTEST_TOP_UP_US * workload.usual_rates_gbit_us[own["imager"]]
    booked_gbit = (workload.rounding_gbit * np.diff(workload.first_task))[
        own["imager"]
    ] + NEGLIGIBLE_GBIT
    nearly_all = given_gbit > remaining_gbit - booked_gbit - top_up_gbit
    given_gbit = np.where(nearly_all, remaining_gbit, given_gbit)
    turns["gbit"] = np.r_[given_gbit * (room_gbit > 0), remaining_gbit]
    least_gbit = own["min_slice_gbit"] * (not problem.rules.hold)
    top_up_gbit = np.minimum(top_up_gbit, remaining_gbit) * ~own["whole"]
    turns["smallest_gbit"] = np.r_[least_gbit, np.maximum(least_gbit, top_up_gbit)]
    turns["task"] = np.tile(np.arange(len(own)) - workload.first_task[own["imager"]], 2)
    return turns


def first_orders(
    workload: Workload, links: Array[Link], room_gbit: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Two rankings of `all_turns`: by finishing time, and by deadline.

    In both, the second turns come last, by falling value per Gbit.
    """
    own, axis = workload.task_records, workload.problem.axis
    supply, jobs = workload.capacity(links), Job.zeros(len(own))
    origin_gbit = supply.until(axis.at(own["imager"], axis.start_us))
    for name, places in zip(("release_gbit", "deadline_gbit"), axis.spans(own), strict=True):
        jobs[name] = supply.until(places) - origin_gbit
    jobs["gbit"], jobs["priority"] = room_gbit, workload.task_demands["priority"]
    by_deadline = np.lexsort((own["deadline_us"], own["imager"]))
    jobs = jobs.take(by_deadline)
    for first, last in pairwise(workload.first_task):
        by_release = np.argsort(jobs["release_gbit"][first:last], kind="stable")
        sequence(jobs[first:last], integers(by_release))
    by_finish = by_deadline[np.lexsort((jobs["finish_gbit"], own["imager"][by_deadline]))]
    second = len(own) + np.argsort(np.lexsort((-own["remaining_gbit"], -workload.densities)))
    return np.r_[np.argsort(by_finish), second], np.r_[np.argsort(by_deadline), second]


def promoted(
    ranks: np.ndarray, short: np.ndarray, densities: np.ndarray, random: np.random.Generator
) -> np.ndarray:
    """The ranks, with some tasks that fell `short` moved earlier, valuable ones more often."""
    drawn = densities[short] * random.exponential(size=len(short))
    chosen = short[np.argsort(-drawn)[: 1 + int(len(short) * random.random() ** 3)]]
    ranks = ranks.astype(float)
    ranks[chosen] -= random.geometric(random.uniform(0.05, 0.7), len(chosen)) + 0.5
    return ranks
