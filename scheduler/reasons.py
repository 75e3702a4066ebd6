"""Why each unfinished task fell short."""

import numpy as np

from ..data.kernels.compiling import allocation_free, inline
from .model.board import Board, busy_at, first_busy, load, new_board, put_back, remove
from .model.capacity import fullest_route
from .model.gaps import new_gaps
from .model.plan import planned_volumes
from .model.problem import Problem
from .model.records import Records, record
from .model.route import Router, new_router, route_volume

_NAMED = 6
_NEITHER, _IMAGER, _RELAYS = range(3)
_FINDING = record(taken="i8", takers="i8")
_TOLERANCE_GBIT = 1e-4


def explain(problem: Problem, slices: Records, alone: np.ndarray) -> list[tuple[str, str]]:
    """For each task a reason and a sentence of detail, both empty if it is finished."""
    tasks, planned = problem.tasks, planned_volumes(problem, slices)
    board, empty = new_board(problem), new_board(problem)
    load(board, slices)
    wanted = np.minimum(tasks["room"], alone) - _TOLERANCE_GBIT
    findings, takers = np.zeros(len(tasks), _FINDING), np.zeros((len(tasks), _NAMED), np.int64)
    # The same busy times, seen through lanes that are empty until an imager's is copied in.
    view = board._replace(lanes=empty.lanes)
    _find_takers(board, view, new_router(new_gaps(board)), wanted, empty.slices, findings, takers)

    ids = problem.table["task_id"].to_list()
    reasons = []
    for number, (task, finding) in enumerate(zip(tasks, findings, strict=True)):
        names = ", ".join(ids[taker] for taker in takers[number, : finding["takers"]])
        names += " and others" * int(finding["takers"] > _NAMED)
        taken = ("", f"Its imager is taken by {names}.", f"Its relays are taken by {names}.")
        finished = planned[number] == task["room"]
        reasons.append(
            ("", "") if finished else _reason(task, alone[number], finding["taken"], taken)
        )
    return reasons


def _reason(task: np.void, alone: float, taken: int, sentences: tuple[str, ...]) -> tuple[str, str]:
    if task["room"] < task["least"]:
        return "remainder too small", f"Fixed links leave less than {task['least']:g} Gbit to send."
    if task["first_option"] == task["last_option"] and not task["fixed"]:
        return "no window", (
            "Between its release and its deadline, and clear of any outage or fixed link, "
            f"no window of its imager can carry a slice of {task['least']:g} Gbit."
        )
    if alone < task["room"]:
        most = f"Even alone it could send {task['fixed'] + alone:.1f} of {task['volume']:.1f} Gbit."
        return "too little capacity", f"{most} {sentences[taken]}".strip()
    if taken == _NEITHER:
        return "left out", (
            "No other task is in its way. This plan leaves free time unused, or the rest "
            f"cannot be cut into slices of {task['least']:g} Gbit."
        )
    return "imager taken" if taken == _IMAGER else "relays taken", sentences[taken]


@allocation_free
def _find_takers(
    board: Board,
    view: Board,
    router: Router,
    wanted: np.ndarray,
    saved: Records,
    findings: Records,
    takers: np.ndarray,
) -> None:
    """Lift each short task off the board, and see whose absence would help it most."""
    for task in range(len(wanted)):
        holding, imager = board.holdings[task], board.tasks[task].imager
        if holding.planned >= wanted[task]:
            continue
        held = holding.count
        for index in range(held):
            saved[index] = board.slices[holding.first]
            remove(board, task, holding.first)

        if route_volume(router, fullest_route(board, router, task)) < wanted[task]:
            view.lanes[imager] = board.lanes[imager]
            board.lanes[imager].count = board.lanes[imager].split = 0
            with_imager_free = route_volume(router, fullest_route(board, router, task))
            board.lanes[imager] = view.lanes[imager]
            legs = fullest_route(view, router, task)
            view.lanes[imager].count = view.lanes[imager].split = 0
            with_relays_free = min(route_volume(router, legs), wanted[task])
            findings[task].taken = _RELAYS
            if with_relays_free <= with_imager_free + _TOLERANCE_GBIT:
                findings[task].taken, legs = _IMAGER, fullest_route(view, router, task)
            _name_takers(board, router, legs, task, findings, takers)

        for link in saved[:held]:
            put_back(board, link)


@inline
def _name_takers(
    board: Board, router: Router, legs: int, task: int, findings: Records, takers: np.ndarray
) -> None:
    """List the tasks that stand on the route which this one would have taken."""
    finding = findings[task]
    for index in range(legs - 1, -1, -1):
        leg = router.legs[index]
        lane, margin = board.lanes[board.windows[router.gaps[leg.gap].window].relay], 0
        if finding.taken == _IMAGER:
            lane, margin = board.lanes[board.tasks[task].imager], board.state[0].guard
        for position in range(first_busy(board.busy, lane, leg.start - margin), lane.count):
            other = busy_at(board.busy, lane, position)
            if other.start >= leg.end + margin or finding.takers > _NAMED:
                break
            new = True
            for named in range(finding.takers):
                new &= takers[task, named] != other.task
            if new and finding.takers < _NAMED:
                takers[task, finding.takers] = other.task
            finding.takers += new
