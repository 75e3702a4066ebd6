"""The orders in which tasks take their turns at an imager's links."""

from itertools import pairwise

import numpy as np

from ....data.kernels.records import Array, integers
from ..records import Link
from ..workload import Workload
from .placing import Turn
from .sequencing import Job, sequence

# A task that is only topped up takes no slice shorter than this.
_SHORTEST_TOP_UP_US = 10_000


def all_turns(workload: Workload, room_gbit: np.ndarray) -> Array[Turn]:
    """A turn for each task to send what the search gave it, and then one each for the rest."""
    problem, own = workload.problem, workload.terms
    remaining_gbit, turns = own["remaining_gbit"], Turn.zeros(2 * len(own))
    given_gbit = np.maximum(room_gbit - workload.task_offers["overhead_gbit"], 0)
    # One that is short by less than a top-up, or than its imager booked for rounding, may well fit.
    top_up_gbit = _SHORTEST_TOP_UP_US * workload.usual_rates_gbit_us[own["imager"]]
    booked_gbit = (workload.rounding_gbit * np.diff(workload.first_task))[own["imager"]] + 1e-6
    nearly_all = given_gbit > remaining_gbit - booked_gbit - top_up_gbit
    given_gbit = np.where(nearly_all, remaining_gbit, given_gbit)
    turns["gbit"] = np.r_[given_gbit * (room_gbit > 0), remaining_gbit]
    least_gbit = own["min_slice_gbit"] * (not problem.scenario.link.hold)
    top_up_gbit = np.minimum(top_up_gbit, remaining_gbit) * ~own["whole"]
    turns["smallest_gbit"] = np.r_[least_gbit, np.maximum(least_gbit, top_up_gbit)]
    turns["task"] = np.tile(np.arange(len(own)) - workload.first_task[own["imager"]], 2)
    return turns


def first_orders(
    workload: Workload, links: Array[Link], room_gbit: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Two rankings of `all_turns`: by finish and by deadline. Second turns follow, by density."""
    own, axis = workload.terms, workload.problem.axis
    supply, jobs = workload.capacity(links), Job.zeros(len(own))
    origin_gbit = supply.until(axis.at(own["imager"], axis.start_us))
    for name, places in zip(("release_gbit", "deadline_gbit"), axis.spans(own), strict=True):
        jobs[name] = supply.until(places) - origin_gbit
    jobs["gbit"], jobs["priority"] = room_gbit, workload.task_offers["priority"]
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
    """The ranks, with some of the turns that fell `short` moved up. The dense are likelier."""
    drawn = densities[short] * random.exponential(size=len(short))
    chosen = short[np.argsort(-drawn)[: 1 + int(len(short) * random.random() ** 3)]]
    ranks = ranks.astype(float)
    ranks[chosen] -= random.geometric(random.uniform(0.05, 0.7), len(chosen)) + 0.5
    return ranks
