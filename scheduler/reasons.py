"""Why each unfinished task fell short."""

import numpy as np

from ..data.kernels.compiling import allocation_free, inline
from ..data.kernels.records import Array, Record, readable
from .model.capacity import fullest_path
from .model.gaps import new_gaps
from .model.longest_path import PathSearch, new_path_search, path_volume_gbit
from .model.plan import planned_volumes
from .model.problem import Problem
from .model.records import SMALLEST_SLICE_GBIT, Slice, Task
from .model.schedule import Schedule, busy_at, first_busy, load, new_schedule, put_back, remove

NAMED = 6
NEITHER, IMAGER, RELAYS = range(3)
_TOLERANCE_GBIT = 1e-4


class Finding(Record):
    taken: int
    blockers: int


def explain(problem: Problem, slices: Array[Slice], alone: np.ndarray) -> list[tuple[str, str]]:
    """For each task a reason and a sentence of detail, both empty if it is finished."""
    tasks, planned = problem.tasks, planned_volumes(problem, slices)
    schedule, empty = new_schedule(problem), new_schedule(problem)
    load(schedule, slices)
    wanted = np.minimum(tasks["remaining_gbit"], alone) - _TOLERANCE_GBIT
    findings, blockers = Finding.zeros(len(tasks)), np.zeros((len(tasks), NAMED), np.int64)
    # The same busy times, seen through timelines that are empty until an imager's is copied in.
    view = schedule._replace(timelines=empty.timelines)
    paths = new_path_search(new_gaps(schedule))
    _find_blockers(schedule, view, paths, wanted, empty.slices, findings, blockers)

    ids, reasons = problem.table["task_id"].to_list(), [("", "")] * len(tasks)
    for number, (task, finding) in enumerate(zip(readable(tasks), readable(findings), strict=True)):
        if planned[number] < task.remaining_gbit:
            names = [ids[blocker] for blocker in blockers[number, : finding.blockers]]
            sentence = taken_by(finding.taken, names, finding.blockers > NAMED)
            has_window = task.first_option < task.last_option
            reasons[number] = reason(task, alone[number], has_window, finding.taken, sentence)
    return reasons


def taken_by(taken: int, names: list[str], more: bool) -> str:
    if taken == NEITHER:
        return ""
    subject = "Its imager is" if taken == IMAGER else "Its relays are"
    return f"{subject} taken by {', '.join(names)}{' and others' if more else ''}."


def reason(
    task: Task, alone: float, has_window: bool, taken: int, sentence: str
) -> tuple[str, str]:
    """An unfinished task's reason and detail. `sentence` says what is `taken`, and by whom."""
    least = f"{task.min_slice_gbit:g} Gbit"
    if task.remaining_gbit < task.min_slice_gbit:
        return "remainder too small", f"Fixed links leave less than {least} to send."
    if not has_window and not task.fixed_gbit:
        carried = f"a slice of {least}" if task.min_slice_gbit > SMALLEST_SLICE_GBIT else "any data"
        return "no window", (
            "Between its release and its deadline, and clear of any outage or fixed link, "
            f"no window of its imager can carry {carried}."
        )
    if alone < task.remaining_gbit:
        most = f"Even alone it could send {task.fixed_gbit + alone:.1f} of {task.volume_gbit:.1f}"
        return "too little capacity", f"{most} Gbit. {sentence}".strip()
    if taken == NEITHER:
        return "left out", (
            "No other task is in its way. This plan leaves free time unused, or the rest "
            "does not fit between its handovers and the minimum slice."
        )
    return "imager taken" if taken == IMAGER else "relays taken", sentence


@allocation_free
def _find_blockers(
    schedule: Schedule,
    view: Schedule,
    paths: PathSearch,
    wanted: np.ndarray,
    saved: Array[Slice],
    findings: Array[Finding],
    blockers: np.ndarray,
) -> None:
    """Take each short task out of the schedule, and see whose absence would help it most."""
    for task in range(len(wanted)):
        allocation, imager = schedule.allocations[task], schedule.tasks[task].imager
        if allocation.planned_gbit >= wanted[task]:
            continue
        held = allocation.count
        for index in range(held):
            saved[index] = schedule.slices[allocation.first]
            remove(schedule, task, allocation.first)

        if path_volume_gbit(paths, fullest_path(schedule, paths, task)) < wanted[task]:
            view.timelines[imager] = schedule.timelines[imager]
            schedule.timelines[imager].count = schedule.timelines[imager].split = 0
            with_imager_free = path_volume_gbit(paths, fullest_path(schedule, paths, task))
            schedule.timelines[imager] = view.timelines[imager]
            segments = fullest_path(view, paths, task)
            view.timelines[imager].count = view.timelines[imager].split = 0
            with_relays_free = min(path_volume_gbit(paths, segments), wanted[task])
            findings[task].taken = RELAYS
            if with_relays_free <= with_imager_free + _TOLERANCE_GBIT:
                findings[task].taken, segments = IMAGER, fullest_path(view, paths, task)
            _name_blockers(schedule, paths, segments, task, findings, blockers)

        for link in saved[:held]:
            put_back(schedule, link)


@inline
def _name_blockers(
    schedule: Schedule,
    paths: PathSearch,
    segments: int,
    task: int,
    findings: Array[Finding],
    blockers: np.ndarray,
) -> None:
    """List the tasks that stand on the path which this one would have taken."""
    finding = findings[task]
    for index in range(segments - 1, -1, -1):
        segment = paths.segments[index]
        timeline = schedule.timelines[schedule.windows[paths.gaps[segment.gap].window].relay]
        margin = 0
        if finding.taken == IMAGER:
            timeline = schedule.timelines[schedule.tasks[task].imager]
            margin = schedule.totals[0].guard_us
        first = first_busy(schedule.busy, timeline, segment.start_us - margin)
        for position in range(first, timeline.count):
            other = busy_at(schedule.busy, timeline, position)
            if other.start_us >= segment.end_us + margin or finding.blockers > NAMED:
                break
            new = True
            for named in range(finding.blockers):
                new &= blockers[task, named] != other.task
            if new and finding.blockers < NAMED:
                blockers[task, finding.blockers] = other.task
            finding.blockers += new
