"""Time-local destroy: clearing some ground on which one task, the focus, could do better."""

from ...data.kernels.compiling import allocation_free, inline
from ..model.board import Board, busy_at, clear, first_busy, put_back, remove
from ..model.chance import below, uniform
from ..model.records import Record
from .workshop import Workshop, touch

OPERATORS = ("one task", "imager moment", "one window", "many relays", "imager run")
_ONE_TASK, _IMAGER_MOMENT, _ONE_WINDOW, _MANY_RELAYS, _IMAGER_RUN = range(len(OPERATORS))


@inline
def destroy(board: Board, shop: Workshop, focus: int, operator: int) -> None:
    """Remove the slices that lie near a random moment in one of the focus's windows."""
    if operator == _ONE_TASK:
        return
    task, guard = board.tasks[focus], board.state[0].guard
    options = task.last_option - task.first_option
    chosen = below(board, options)
    window = board.windows[board.options[task.first_option + chosen]]
    opens, closes = max(window.start, task.release), min(window.end, task.deadline)
    moment = opens + below(board, closes - opens)
    reach = 1 + int((closes - opens) * uniform(board) * uniform(board) * uniform(board))

    start, end = moment - reach, moment + reach
    if operator == _IMAGER_MOMENT:
        start, end = start - reach, end + reach
    elif operator == _IMAGER_RUN:
        span = min(task.deadline - task.release, 8 * (closes - opens))
        start, end = moment - below(board, span), moment + below(board, span)
    _lift(board, shop, board.lanes[task.imager], start - guard, end + guard)

    if operator in (_ONE_WINDOW, _MANY_RELAYS):
        most = shop.aim[0].touched + below(board, 4)
        for option in range(chosen, chosen + (1 if operator == _ONE_WINDOW else options)):
            window = board.windows[board.options[task.first_option + option % options]]
            opens, closes = max(window.start, start), min(window.end, end)
            if opens < closes and shop.aim[0].touched <= most:
                _lift(board, shop, board.lanes[window.relay], opens, closes)


@inline
def restore(board: Board, shop: Workshop, focus: int) -> None:
    """Give the focus its slices from the warm start again, removing what stands in their way."""
    imager, guard = board.lanes[board.tasks[focus].imager], board.state[0].guard
    clear(board, focus)
    for index in range(shop.first_hint[focus], shop.first_hint[focus + 1]):
        link = shop.hint[index]
        relay = board.lanes[board.windows[link.window].relay]
        imager_free = _lift(board, shop, imager, link.start - guard, link.end + guard)
        if imager_free and _lift(board, shop, relay, link.start, link.end):
            put_back(board, link)


@allocation_free
def _lift(board: Board, shop: Workshop, lane: Record, start: int, end: int) -> bool:
    """Remove the lane's slices that overlap a span of time. False if there were too many."""
    position = first_busy(board.busy, lane, start)
    while position < lane.count:
        entry = busy_at(board.busy, lane, position)
        if entry.start >= end:
            break
        owner = entry.task
        if not touch(board, shop, owner):
            return False
        held = board.holdings[owner].first
        while board.slices[held].start != entry.start:
            held += 1
        remove(board, owner, held)
    return True
