"""From links, and the room that the search gave each task, to a plan."""

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ....data.kernels.records import Array, integers
from ...model.plan import Plan, evaluate, planned_volumes
from ...model.records import Slice
from ...tuning import FILLING_TRIES
from ..records import Link
from ..warm_links import WarmStart
from ..workload import Workload
from .orders import all_turns, first_orders, promoted
from .placing import FreeTime, Machine, Placed, Stored, Turn
from .scoring import Fleet, place_and_score


class Filled(NamedTuple):
    plan: Plan
    links: Array[Link]
    turns: Array[Turn]  # by imager, in the order that gave the plan
    gbit: np.ndarray  # what each of the workload's tasks sends
    latency_s: float  # the sum over finished tasks, by priority


def new_fleet(workload: Workload, most_links: int) -> Fleet:
    problem, most_tasks = workload.problem, int(np.diff(workload.first_task).max())
    stored = Stored.zeros(len(workload.tasks))
    stored["release_us"], stored["task"] = workload.terms["release_us"], workload.tasks
    stored["room_gbit"] = problem.storage_room_gbit[workload.tasks]
    machine = Machine(
        tasks=problem.tasks,
        windows=workload.windows,
        steps=problem.rates.steps,
        stored=Stored.zeros(most_tasks),
        free=FreeTime.zeros(most_links + 2 * most_tasks + 1),
        placed=Placed.zeros(2 * most_links + 6 * most_tasks),
        guard_us=problem.guard_us * (not problem.scenario.link.hold),
    )
    return Fleet(machine, stored, integers(workload.first_task), problem.scenario.link.hold)


class Filler:
    def __init__(self, workload: Workload, links: Array[Link]) -> None:
        self._workload = workload
        self._links = links.take(np.lexsort((links["start_us"], links["imager"])))
        imagers = np.arange(workload.problem.imagers + 1)
        self._first_link = np.searchsorted(self._links["imager"], imagers)
        self._fleet = new_fleet(workload, int(np.diff(self._first_link).max()))

    def fill(self, room_gbit: np.ndarray, warm: WarmStart, random: np.random.Generator) -> Filled:
        """While a task falls short of its room, its imager tries other orders for the best."""
        workload, turns, chosen = self._workload, all_turns(self._workload, room_gbit), []
        by_finish, by_deadline = first_orders(workload, self._links, room_gbit)
        earlier_ends_us = np.r_[warm.ends_us, np.full(len(room_gbit), np.inf)]
        as_before = np.argsort(np.lexsort((by_finish, earlier_ends_us)))
        for imager in range(workload.problem.imagers):
            tasks = np.arange(*workload.first_task[imager : imager + 2])
            own = np.r_[tasks, tasks + len(room_gbit)]
            # Each order comes with the latency that is worth keeping it.
            orders = [(as_before[own], warm.change_latency)] * bool(warm.gbit[tasks].any())
            orders += [(by_finish[own], 0.0), (by_deadline[own], 0.0)]
            best, best_score, short = by_finish[own], (-np.inf, 0.0), tasks[:0]
            for _ in range(FILLING_TRIES):
                if orders:
                    ranks, bonus = orders.pop(0)
                else:
                    ranks, bonus = promoted(best, short, workload.densities[tasks], random), 0
                order = own[np.argsort(ranks, kind="stable")]
                _, worth, latency_s = self._place(imager, turns.take(order))
                if (score := (round(worth, 2), bonus - latency_s)) > best_score:
                    sent_gbit = self._fleet.machine.stored["planned_gbit"][: len(tasks)]
                    best, best_score = ranks, score
                    short = np.flatnonzero(sent_gbit < turns["gbit"][tasks] - 1e-6)
                if not len(short) and len(orders) < 2:
                    break
            chosen.append(own[np.argsort(best, kind="stable")])
        return self.replay(turns.take(np.concatenate(chosen)))

    def replay(self, turns: Array[Turn]) -> Filled:
        """The plan in which the tasks take exactly these turns."""
        problem, parts, total_s = self._workload.problem, [], 0.0
        for imager, (first, last) in enumerate(pairwise(2 * self._workload.first_task)):
            count, _, latency_s = self._place(imager, turns[first:last])
            parts.append(Placed.joined([self._fleet.machine.placed[:count]]))
            parts[-1]["link"] += self._first_link[imager]
            total_s += latency_s
        placed = Placed.joined(parts)
        placed = placed.take(np.lexsort((placed["start_us"], placed["link"])))
        slices, link = Slice.zeros(len(placed)), None
        by_task = np.argsort(placed["task"], kind="stable")
        for field in Slice.dtype.names or ():
            slices[field] = placed[field]
        if problem.scenario.link.hold:  # a link acquires just before its first slice
            opens = np.diff(placed["link"], prepend=-1) > 0
            slices["start_us"] -= problem.acquisitions_us[slices["window"]] * opens
            link = placed["link"][by_task]
        plan = replace(evaluate(problem, slices.take(by_task)), links=link)
        sent_gbit = planned_volumes(problem, plan.slices)[self._workload.tasks]
        return Filled(plan, self._links, turns, sent_gbit, total_s)

    def _place(self, imager: int, turns: Array[Turn]) -> tuple[int, float, float]:
        links = self._links[self._first_link[imager] : self._first_link[imager + 1]]
        return place_and_score(self._fleet, imager, links, turns)
