"""Exact repair: planning one task afresh, by the best route through all its free time."""

from ...data.kernels.compiling import allocation_free, inline
from ..bound.relaxed import charge_until
from ..model.board import Board, clear, duration, place
from ..model.chance import uniform
from ..model.filling import portion
from ..model.gaps import find_gaps
from ..model.records import VOLUME_SLACK_GBIT, Record, Records
from ..model.route import best_route
from .workshop import Workshop, imbalance

# Gaps are misjudged by up to this share, so that repairs differ.
_NOISE = 0.3
_PRICE_FLOOR = 0.3


@allocation_free
def replan(
    board: Board, shop: Workshop, number: int, target: float, late: bool, heed: float
) -> None:
    """Send up to `target` as early, or as late, as is worthwhile.

    `heed` is the share of the bound's relay prices that the task pays.
    """
    task, router = board.tasks[number], shop.router
    clear(board, number)
    count = _value_gaps(board, shop, number, find_gaps(board, number, router.gaps), heed)
    if late:
        _mirror(router.gaps, count)
    legs = best_route(board, router, count, target)
    for index in range(legs - 1, -1, -1):
        leg = router.legs[index]
        gap, volume = router.gaps[leg.gap], min(target, leg.volume)
        if index > 0:
            volume = portion(target, leg.volume, task.least)
        if volume < task.least - VOLUME_SLACK_GBIT:
            continue
        end = min(leg.end, leg.start + duration(board, volume, gap.rate))
        start, end = (-end, -leg.start) if late else (leg.start, end)
        if place(board, number, gap.window, start, end, volume):
            target -= volume


@inline
def _value_gaps(board: Board, shop: Workshop, number: int, count: int, heed: float) -> int:
    """Give each gap its gain and cost, and keep those in which a slice would be worthwhile."""
    task, aim, state, gaps = board.tasks[number], shop.aim[0], board.state[0], shop.router.gaps
    worth = task.priority + (task.penalty if task.safe > 0 else 0.0)
    if heed > 0:
        # Relay prices are on the scale of the task's price in the bound, not of its worth.
        heed *= worth / (shop.task_price[number] + _PRICE_FLOOR * task.priority)
    noise = _NOISE * uniform(board) * uniform(board)
    crowding = usual_load = newcomer = 0.0
    if aim.imbalance_cost > 0 and state.relays_used > 0:
        # The slopes of f3 = sqrt(relays * load_squares / load^2 - 1).
        scale = aim.imbalance_cost / (
            2 * max(imbalance(board, shop), 0.05) * state.load * state.load
        )
        crowding = scale * (aim.relays or state.relays_used)
        usual_load = state.load_squares / state.load
        newcomer = 0.0 if aim.relays else scale * state.load_squares

    kept = 0
    for index in range(count):
        gap = gaps[index]
        length, load = gap.end - gap.start, board.lanes[board.windows[gap.window].relay].load
        volume = min(task.room, (length - state.acquisition) * gap.rate)
        earning = worth * (1 - noise * uniform(board))
        earning = (earning - crowding * (2 * (load - usual_load) + volume)) * gap.rate
        gap.gain = earning - (heed * _mean_price(shop, gap) if heed > 0 else 0.0)
        gap.cost = earning * state.acquisition + aim.slice_cost + newcomer * (load == 0)
        if gap.gain > 0 and gap.gain * length > gap.cost:
            gaps[kept] = gap
            kept += 1
    return kept


@inline
def _mean_price(shop: Workshop, gap: Record) -> float:
    base, length = int(shop.cell_base[gap.window]), shop.aim[0].cell_length
    charge = charge_until(shop.tariff, base, gap.end // length, float(gap.end % length))
    charge -= charge_until(shop.tariff, base, gap.start // length, float(gap.start % length))
    return charge / (gap.end - gap.start)


@inline
def _mirror(gaps: Records, count: int) -> None:
    """Run time backwards, so that the earliest route is the latest. The gaps stay in order."""
    for index in range(count):
        gap = gaps[index]
        gap.start, gap.end = -gap.end, -gap.start
    spare = len(gaps) - 1
    for index in range(count // 2):
        gaps[spare] = gaps[index]
        gaps[index] = gaps[count - 1 - index]
        gaps[count - 1 - index] = gaps[spare]
