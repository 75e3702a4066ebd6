"""Bringing a finished plan's slices forward, so that no task is later than it need be."""

import numpy as np

from ....data.kernels.compiling import allocation_free
from ....data.kernels.records import Array
from ....data.threads import map_on_threads
from ...problem.records import Slice
from ...problem.tolerances import NEGLIGIBLE_GBIT
from ...results.plan import Plan
from ..gaps import Gap, find_gaps, new_gaps
from ..schedule import Schedule, duration, load, new_schedule, place, put_back, remove, slices_of
from ..search import Search
from ..tuning import SOONEST_SHARE, WORK_PER_TASK, effort_in_tasks
from ..warm_start import is_unchanged
from .annealer import Annealer

_LEAST_SHIFT_US = 10


def left_shift_picks(search: Search, front: list[Plan], compromise: int) -> list[Plan]:
    """Move the slices of the plans that may be picked as early as they can go.

    Under `soonest`, the best plan is first annealed for latency, which may add slices.
    """
    front = list(front)
    if search.problem.settings.pick == "soonest" and len(search.problem.options):
        annealer, budget = Annealer(search, search.warm_start), search.budget
        annealer.load(front[0].slices)
        work = WORK_PER_TASK * effort_in_tasks(len(search.problem.tasks))
        annealer.reduce_latency(SOONEST_SHARE * budget.rounds * work)
        sooner = search.plan(annealer.slices())
        front[0] = sooner if sooner.utility >= front[0].utility - 1e-9 else front[0]
    picks = sorted({0, compromise})
    shifted = map_on_threads(lambda pick: _left_shifted(search, front[pick], pick > 0), picks)
    for pick, plan in zip(picks, shifted, strict=True):
        front[pick] = plan
    return front


def _left_shifted(search: Search, plan: Plan, keep_balance: bool) -> Plan:
    schedule = new_schedule(search.problem)
    load(schedule, plan.slices)
    gaps, moved = new_gaps(schedule), True
    # Half of the time that the search leaves is for this, and half for the tables.
    until_s = (search.budget.until_s + (search.problem.settings.time_limit_s or np.inf)) / 2
    # Each slice that moves may free the time that another could use.
    while moved and search.budget.clock() < until_s:
        slices = slices_of(schedule)
        slices = slices[~is_unchanged(slices, search.warm_start)]
        slices = slices.take(np.argsort(slices["start_us"]))
        moved = _left_shift(schedule, slices, gaps, keep_balance)
    return search.plan(slices_of(schedule))


@allocation_free
def _left_shift(
    schedule: Schedule, slices: Array[Slice], gaps: Array[Gap], keep_balance: bool
) -> bool:
    """Move each of these slices in turn to where it ends soonest. True if any moved."""
    moved = False
    for old in slices:
        task, index = old.task, schedule.allocations[old.task].first
        while schedule.slices[index].start_us != old.start_us:
            index += 1
        remove(schedule, task, index)
        window, start_us, end_us = old.window, old.start_us, old.end_us
        had_gbit = schedule.timelines[schedule.windows[window].relay].load_gbit
        for gap in gaps[: find_gaps(schedule, task, gaps)]:
            ends_us = gap.start_us + duration(schedule, old.volume_gbit, gap.rate_gbit_us)
            # Moving to a relay with no more load than the old one keeps the balance (f3).
            load_gbit = schedule.timelines[schedule.windows[gap.window].relay].load_gbit
            alike_unused = (load_gbit < NEGLIGIBLE_GBIT) == (had_gbit < NEGLIGIBLE_GBIT)
            as_even = load_gbit <= had_gbit + NEGLIGIBLE_GBIT and alike_unused
            sooner = ends_us <= gap.end_us and ends_us < end_us - _LEAST_SHIFT_US
            if sooner and (as_even or not keep_balance):
                window, start_us, end_us = gap.window, gap.start_us, ends_us
        if not place(schedule, task, window, start_us, end_us, old.volume_gbit):
            put_back(schedule, old)
        else:
            moved |= end_us < old.end_us
    return moved
