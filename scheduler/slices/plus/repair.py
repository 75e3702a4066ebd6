"""Exact repair: planning one task afresh, by the best path through all its free time."""

from ....data.kernels.compiling import allocation_free, inline
from ....data.kernels.records import Array
from ...problem.tolerances import FINISHED_SLACK_GBIT, ROUNDING_GBIT
from ..bound.imager_subproblem import charge_until
from ..filling import portion
from ..gaps import Gap, find_gaps
from ..longest_path import longest_path
from ..schedule import Schedule, clear, duration, place, uniform
from ..tuning import REPAIR_NOISE, TASK_PRICE_FLOOR
from .workspace import Workspace, imbalance


@allocation_free
def replan(
    schedule: Schedule,
    space: Workspace,
    number: int,
    target: float,
    late: bool,
    price_weight: float,
) -> None:
    """Send up to `target` as early, or as late, as is worthwhile.

    `price_weight` is the share of the bound's relay prices that the task pays.
    """
    task, paths = schedule.tasks[number], space.paths
    clear(schedule, number)
    count = find_gaps(schedule, number, paths.gaps)
    count = _value_gaps(schedule, space, number, count, price_weight)
    if late:
        _mirror(paths.gaps, count)
    slices_found = longest_path(schedule, paths, count, target)
    for index in range(slices_found - 1, -1, -1):
        found = paths.slices[index]
        gap, volume = paths.gaps[found.gap], min(target, found.volume_gbit)
        if index > 0:
            volume = portion(target, found.volume_gbit, task.min_slice_gbit)
        if volume < task.min_slice_gbit - ROUNDING_GBIT:
            continue
        end = min(found.end_us, found.start_us + duration(schedule, volume, gap.rate_gbit_us))
        start, end = (-end, -found.start_us) if late else (found.start_us, end)
        if place(schedule, number, gap.window, start, end, volume):
            target -= volume
    if task.whole and target > FINISHED_SLACK_GBIT / 2:
        clear(schedule, number)


@inline
def _value_gaps(
    schedule: Schedule, space: Workspace, number: int, count: int, price_weight: float
) -> int:
    """Give each gap its gain and cost, and keep those in which a slice would be worthwhile."""
    task = schedule.tasks[number]
    control = space.control[0]
    totals = schedule.totals[0]
    gaps = space.paths.gaps
    value = task.priority + (task.penalty_per_gbit if task.threshold_gbit > 0 else 0.0)
    if price_weight > 0:
        # Relay prices are on the scale of the task's price in the bound, not of its worth.
        price_weight *= value / (space.task_price[number] + TASK_PRICE_FLOOR * task.priority)
    noise = REPAIR_NOISE * uniform(schedule) * uniform(schedule)
    crowding = usual_load = unused_relay_cost = 0.0
    if control.imbalance_cost > 0 and totals.relays_used > 0:
        # The slopes of f3 = sqrt(relays * load_squares / load^2 - 1).
        scale = control.imbalance_cost / (
            2 * max(imbalance(schedule, space), 0.05) * totals.load_gbit * totals.load_gbit
        )
        crowding = scale * (control.relays or totals.relays_used)
        usual_load = totals.load_squares_gbit2 / totals.load_gbit
        unused_relay_cost = 0.0 if control.relays else scale * totals.load_squares_gbit2

    kept = 0
    for index in range(count):
        gap = gaps[index]
        length = gap.end_us - gap.start_us
        load = schedule.timelines[schedule.windows[gap.window].relay].load_gbit
        volume = min(task.remaining_gbit, (length - totals.acquisition_us) * gap.rate_gbit_us)
        earning = value * (1 - noise * uniform(schedule))
        earning = (earning - crowding * (2 * (load - usual_load) + volume)) * gap.rate_gbit_us
        charge = price_weight * _mean_price(space, gap) if price_weight > 0 else 0.0
        gap.gain_per_us = earning - charge
        gap.cost = earning * totals.acquisition_us + control.slice_cost
        gap.cost += unused_relay_cost * (load == 0)
        if gap.gain_per_us > 0 and gap.gain_per_us * length > gap.cost:
            gaps[kept] = gap
            kept += 1
    return kept


@inline
def _mean_price(space: Workspace, gap: Gap) -> float:
    base, length = int(space.cell_base[gap.window]), space.control[0].cell_us
    prices = space.cell_prices
    charge = charge_until(prices, base, gap.end_us // length, float(gap.end_us % length))
    charge -= charge_until(prices, base, gap.start_us // length, float(gap.start_us % length))
    return charge / (gap.end_us - gap.start_us)


@inline
def _mirror(gaps: Array[Gap], count: int) -> None:
    """Run time backwards, so that the earliest path is the latest. The gaps stay in order."""
    for index in range(count):
        gap = gaps[index]
        gap.start_us, gap.end_us = -gap.end_us, -gap.start_us
    spare = len(gaps) - 1
    for index in range(count // 2):
        gaps[spare] = gaps[index]
        gaps[index] = gaps[count - 1 - index]
        gaps[count - 1 - index] = gaps[spare]
