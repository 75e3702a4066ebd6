"""From links, and the room that the search gave each task, to a plan."""

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ....data.kernels.records import Array, integers
from ...model.plan import Plan, evaluate, planned_volumes
from ...model.records import FINISHED_SLACK_GBIT, US, Slice
from ...tuning import FILLING_TRIES
from ..choice.sweep import capacity
from ..records import Link
from ..workload import Workload
from .placing import FreeTime, Machine, Placed, Stored, Turn, place_all
from .sequencing import Job, sequence

# A task that is only topped up takes no slice shorter than this.
_SHORTEST_TOP_UP_US = 10_000
_FEW_TASKS = 24


class Filled(NamedTuple):
    plan: Plan
    links: Array[Link]
    gbit: np.ndarray  # what each of the workload's tasks sends
    latency_s: float  # the sum over finished tasks, by priority


class Filler:
    """Each task has two turns: one for the volume that the search gave it, and one for the rest."""

    def __init__(self, workload: Workload, links: Array[Link], room_gbit: np.ndarray) -> None:
        self._workload, problem = workload, workload.problem
        self._links = links = links.take(np.lexsort((links["start_us"], links["imager"])))
        self._own = own = problem.tasks[workload.tasks]
        self._room_gbit, offers = room_gbit, workload.offers[workload.releases]
        satellites = np.arange(problem.imagers + 1)
        self._first_task = np.searchsorted(own["imager"], satellites)
        self._first_link = np.searchsorted(links["imager"], satellites)

        self._turns = Turn.zeros(2 * len(own))
        given = np.maximum(room_gbit - offers["overhead_gbit"], 0)
        given = np.where(given > own["remaining_gbit"] - 1e-6, own["remaining_gbit"], given)
        shortest_gbit = _SHORTEST_TOP_UP_US * workload.usual_rates_gbit_us[own["imager"]]
        top_up_gbit = np.where(own["whole"], 0, np.minimum(shortest_gbit, own["remaining_gbit"]))
        least_gbit = own["min_slice_gbit"] * (not problem.scenario.link.hold)
        self._turns["gbit"] = np.r_[given, own["remaining_gbit"]]
        self._turns["smallest_gbit"] = np.r_[least_gbit, np.maximum(least_gbit, top_up_gbit)]
        self._turns["task"] = np.tile(np.arange(len(own)) - self._first_task[own["imager"]], 2)

        self._free = FreeTime.zeros(len(links))
        acquisition_us = problem.acquisitions_us[links["window"]]
        self._free["setup_us"] = acquisition_us * (not problem.scenario.link.hold)
        self._free["start_us"] = links["start_us"] + acquisition_us - self._free["setup_us"]
        self._free["end_us"], self._free["window"] = links["end_us"], links["window"]
        self._free["link"] = np.arange(len(links))

        self._stored = Stored.zeros(len(own))
        self._stored["release_us"], self._stored["task"] = own["release_us"], workload.tasks
        self._stored["room_gbit"] = problem.storage_room_gbit[workload.tasks]

    def fill(self, random: np.random.Generator) -> Filled:
        """Try some orders of the turns, and keep each imager's best."""
        own, problem = self._own, self._workload.problem
        by_deadline, by_finish = self._orders()
        placed = [Placed.zeros(0)] * problem.imagers
        scores = [(-np.inf, 0.0)] * problem.imagers
        for imager in np.flatnonzero(
            np.diff(self._first_link) * np.diff(self._first_task)
        ).tolist():
            tasks = np.arange(*self._first_task[imager : imager + 2])
            turns = np.r_[tasks, tasks + len(own)]
            best = keys = by_finish[turns]
            wanted = np.zeros(len(turns), bool)
            for attempt in range(FILLING_TRIES if len(tasks) > _FEW_TASKS else 4 * FILLING_TRIES):
                slices, sent_gbit = self._place(imager, turns[np.argsort(keys, kind="stable")])
                score = self._score(tasks, slices, sent_gbit)
                if score >= scores[imager]:
                    placed[imager], scores[imager], best = slices, score, keys
                    wanted = np.tile(sent_gbit, 2) < self._turns["gbit"][turns] - 1e-6
                if not wanted[: len(tasks) if len(tasks) > _FEW_TASKS else None].any():
                    break
                keys = (
                    by_deadline[turns]
                    if attempt == 0
                    else self._promote(best, wanted, tasks, random)
                )
        return self._filled(Placed.joined(placed), -sum(latency for _, latency in scores))

    def _orders(self) -> tuple[np.ndarray, np.ndarray]:
        """Keys for the turns. The first go by deadline or by finish, and the second by density."""
        workload, own, axis = self._workload, self._own, self._workload.problem.axis
        supply, jobs = capacity(workload, self._links), Job.zeros(len(own))
        origin_gbit = supply.until(axis.at(own["imager"], axis.start_us))
        for name in "release", "deadline":
            jobs[f"{name}_gbit"] = (
                supply.until(axis.at(own["imager"], own[f"{name}_us"])) - origin_gbit
            )
        jobs["gbit"], jobs["priority"] = self._room_gbit, own["priority"] + 1e-9
        order = np.lexsort((own["deadline_us"], own["imager"]))
        jobs = jobs.take(order)
        for first, last in pairwise(self._first_task):
            by_release = np.argsort(jobs["release_gbit"][first:last], kind="stable")
            sequence(jobs[first:last], integers(by_release))
        by_finish = order[np.lexsort((jobs["finish_gbit"], own["imager"][order]))]
        second = len(own) + np.argsort(np.lexsort((-own["remaining_gbit"], -workload.densities)))
        return np.r_[np.argsort(order), second], np.r_[np.argsort(by_finish), second]

    def _promote(
        self, keys: np.ndarray, wanted: np.ndarray, tasks: np.ndarray, random: np.random.Generator
    ) -> np.ndarray:
        """Move a few turns that fell short ahead of a turn released near them, the dense first."""
        short = np.flatnonzero(wanted[: len(tasks) if len(tasks) > _FEW_TASKS else None])
        urge = np.tile(self._workload.densities[tasks], 2)[short] * random.exponential(
            size=len(short)
        )
        chosen = short[np.argsort(-urge)[: 1 + int(len(short) * random.random() ** 3)]]
        keys = keys.astype(float)
        ahead = random.geometric(random.uniform(0.05, 0.7), len(chosen)) + random.random(
            len(chosen)
        )
        keys[chosen] = np.minimum(keys[chosen], keys[chosen % len(tasks)]) - ahead
        return keys

    def _place(self, imager: int, turns: np.ndarray) -> tuple[Array[Placed], np.ndarray]:
        problem = self._workload.problem
        free = self._free[self._first_link[imager] : self._first_link[imager + 1]]
        machine = Machine(
            tasks=problem.tasks,
            windows=self._workload.windows,
            steps=problem.rates.steps,
            stored=Stored.joined([self._stored[slice(*self._first_task[imager : imager + 2])]]),
            free=FreeTime.joined([free, FreeTime.zeros(len(turns) + 1)]),
            placed=Placed.zeros(3 * len(turns) + 2 * len(free)),
            guard_us=problem.guard_us * (not problem.scenario.link.hold),
        )
        count = place_all(machine, self._turns.take(turns), len(free))
        return machine.placed[:count], machine.stored["planned_gbit"]

    def _score(
        self, tasks: np.ndarray, slices: Array[Placed], sent_gbit: np.ndarray
    ) -> tuple[float, float]:
        """The worth, rounded so that equal ones tie, and then less the latency."""
        own = self._own[tasks]
        short = sent_gbit < own["threshold_gbit"] - FINISHED_SLACK_GBIT
        penalty = short * own["penalty_per_gbit"] * (own["remaining_gbit"] - sent_gbit)
        worth = float(own["priority"] @ sent_gbit - penalty.sum())
        last_us = own["release_us"].copy()
        np.maximum.at(
            last_us, np.searchsorted(self._workload.tasks[tasks], slices["task"]), slices["end_us"]
        )
        finished = sent_gbit > own["remaining_gbit"] - FINISHED_SLACK_GBIT
        return round(worth, 2), -float(
            (own["priority"] * finished) @ (last_us - own["release_us"])
        ) / US

    def _filled(self, placed: Array[Placed], latency_s: float) -> Filled:
        problem = self._workload.problem
        placed = placed.take(np.lexsort((placed["start_us"], placed["link"])))
        slices, link = Slice.zeros(len(placed)), None
        for field in Slice.dtype.names or ():
            slices[field] = placed[field]
        by_task = np.argsort(slices["task"], kind="stable")
        if problem.scenario.link.hold:
            opens = np.diff(placed["link"], prepend=-1) > 0
            slices["start_us"] -= problem.acquisitions_us[slices["window"]] * opens
            link = placed["link"][by_task]
        plan = replace(evaluate(problem, slices.take(by_task)), links=link)
        sent_gbit = planned_volumes(problem, plan.slices)[self._workload.tasks]
        return Filled(plan, self._links, sent_gbit, latency_s)
