"""Why each task that the link search left unfinished fell short."""

import numpy as np

from ...data.kernels.records import readable
from ..model.plan import Plan, planned_volumes
from ..model.problem import Problem
from ..model.profiles import Profile
from ..model.records import FINISHED_SLACK_GBIT
from ..reasons import IMAGER, NAMED, NEITHER, RELAYS, reason, taken_by


def explain(problem: Problem, plan: Plan, alone_gbit: np.ndarray) -> list[tuple[str, str]]:
    """For each task a reason and a sentence of detail, both empty if it is finished."""
    reasons, tasks = [("", "")] * len(problem.tasks), problem.tasks
    missing_gbit = tasks["remaining_gbit"] - planned_volumes(problem, plan.slices)
    short = np.flatnonzero(missing_gbit > 0)
    use = _Use(problem, plan)
    held_gbit, storage_gbit = use.held_gbit()[short], problem.storage_gbit[tasks["imager"][short]]
    full = held_gbit + missing_gbit[short] > problem.storage_room_gbit[short] + FINISHED_SLACK_GBIT
    taken, blockers = use.blockers(short, missing_gbit[short])
    ids = problem.table["task_id"].to_list()
    for row, (number, task) in enumerate(zip(short, readable(tasks[short]), strict=True)):
        alone = alone_gbit[number] + FINISHED_SLACK_GBIT * (alone_gbit[number] > 0)
        if full[row] and alone >= task.remaining_gbit:
            holds = f"{held_gbit[row]:.1f} of {storage_gbit[row]:.1f} Gbit"
            reasons[number] = (
                "storage full",
                f"At its release, other tasks that the plan sends fill {holds} of storage.",
            )
            continue
        others = [ids[other] for other in dict.fromkeys(blockers[row].tolist()) if other >= 0]
        sentence = taken_by(taken[row], others[:NAMED], len(others) > NAMED)
        has_window = alone >= task.min_slice_gbit
        reasons[number] = reason(task, alone, has_window, taken[row], sentence)
    return reasons


class _Use:
    """What a plan does with its imagers and relays."""

    def __init__(self, problem: Problem, plan: Plan) -> None:
        self._problem, self._slices = problem, plan.slices
        self._windows = problem.windows[plan.slices["window"]]

    def held_gbit(self) -> np.ndarray:
        """What each task's imager holds, of the plan's new slices, just after its release."""
        problem, slices, axis = self._problem, self._slices, self._problem.axis
        tasks, ends = problem.tasks, axis.at(self._windows["imager"], slices["end_us"])
        volumes_gbit, order = slices["volume_gbit"], np.argsort(ends)
        lengths_us = np.maximum(volumes_gbit / self._windows["rate_gbit_us"], 1).astype(np.int64)
        starts = np.maximum(ends - lengths_us, axis.at(self._windows["imager"], slices["start_us"]))
        rates_gbit_us = volumes_gbit / np.maximum(ends - starts, 1)
        sending = Profile(starts[order], ends[order], rates_gbit_us[order])
        by_imager = np.argsort(tasks["imager"], kind="stable")
        released = np.cumsum(planned_volumes(problem, slices)[by_imager])
        places = axis.at(tasks["imager"], tasks["release_us"])
        last = np.searchsorted(places[by_imager], places, "right") - 1
        return np.maximum(released[last] - sending.until(places), 0)

    def blockers(
        self, short: np.ndarray, missing_gbit: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """What is taken from each of these tasks, and some tasks that take it, padded with -1."""
        problem, axis, slices = self._problem, self._problem.axis, self._slices
        tasks, windows = problem.tasks[short], problem.windows
        if not len(slices):
            return np.full(len(short), NEITHER), np.empty((len(short), 0), int)
        span = axis.spans(tasks)
        on_imager = self._overlapping(
            "imager", tasks["imager"], tasks["release_us"], tasks["deadline_us"]
        )
        on_imager = np.where(slices["task"][on_imager] == short[:, None], -1, on_imager)

        # Time in which the imager has a window and no link is time that its relays spend on others.
        busy = Profile.union(
            axis.at(self._windows["imager"], slices["start_us"] - problem.guard_us),
            axis.at(self._windows["imager"], slices["end_us"] + problem.guard_us),
        )
        idle = problem.in_view.without(busy, longer_than=problem.shortest_acquisition_us)
        idle_us, on_relay = idle.between(*span), np.full_like(on_imager, -1)
        if len(idle.start):
            first = np.minimum(np.searchsorted(idle.end, span[0], "right"), len(idle.start) - 1)
            moment = np.maximum(idle.start[first], span[0])
            reach = np.maximum.accumulate(axis.at(windows["imager"], windows["end_us"]))
            window = windows[np.minimum(np.searchsorted(reach, moment, "right"), len(windows) - 1)]
            until_us = np.minimum(window["end_us"], tasks["deadline_us"])
            found = self._overlapping("relay", window["relay"], axis.time_us(moment), until_us)
            rival = self._windows["imager"][found] != tasks["imager"][:, None]
            on_relay = np.where(rival & (idle_us > 0)[:, None], found, -1)

        by_imager, by_relay = (on_imager >= 0).any(axis=1), (on_relay >= 0).any(axis=1)
        enough_idle = idle_us * np.median(windows["rate_gbit_us"]) >= missing_gbit
        taken = np.select(
            [by_relay & (enough_idle | ~by_imager), by_imager], [RELAYS, IMAGER], NEITHER
        )
        found = np.where((taken == RELAYS)[:, None], on_relay, on_imager)
        return taken, np.where(found >= 0, slices["task"][found], -1)

    def _overlapping(
        self, role: str, satellite: np.ndarray, start_us: np.ndarray, end_us: np.ndarray
    ) -> np.ndarray:
        """The first few slices of each satellite that overlap its span, padded with -1."""
        axis, slices = self._problem.axis, self._slices
        ends = axis.at(self._windows[role], slices["end_us"])
        order = np.argsort(ends, kind="stable")
        first = np.searchsorted(ends[order], axis.at(satellite, start_us), "right")
        place = first[:, None] + np.arange(2 * NAMED)
        found = order[np.minimum(place, len(order) - 1)]
        overlaps = (place < len(order)) & (self._windows[role][found] == satellite[:, None])
        return np.where(overlaps & (slices["start_us"][found] < end_us[:, None]), found, -1)
