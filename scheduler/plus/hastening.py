"""Bringing a finished plan's slices forward, so that no task is later than it need be."""

import numpy as np

from ...data.kernels.compiling import allocation_free
from ...data.kernels.records import Array
from ...data.threads import map_on_threads
from ..budget import effort_in_tasks
from ..model.gaps import Gap, find_gaps, new_gaps
from ..model.plan import Plan
from ..model.records import Slice
from ..model.schedule import (
    Schedule,
    duration,
    load,
    new_schedule,
    place,
    put_back,
    remove,
    slices_of,
)
from ..running import Trace
from ..search import Search
from ..tuning import SOONEST_SHARE, WORK_PER_TASK
from ..warm_start import is_unchanged
from .annealer import Annealer

_WORTH_MOVING_US = 10


def hasten_picks(search: Search, trace: Trace, compromise: int) -> Trace:
    """Hasten the plans that a pick could take. Only `soonest` may add slices for it."""
    front = list(trace.front)
    if search.problem.settings.pick == "soonest" and len(search.problem.options):
        annealer, budget = Annealer(search, search.warm_start), search.budget
        annealer.load(front[0].slices)
        work = WORK_PER_TASK * effort_in_tasks(len(search.problem.tasks))
        annealer.hasten(SOONEST_SHARE * budget.rounds * work)
        sooner = search.plan(annealer.slices())
        front[0] = sooner if sooner.utility >= front[0].utility - 1e-9 else front[0]
    picks = sorted({0, compromise})
    hastened = map_on_threads(lambda pick: _hastened(search, front[pick], pick > 0), picks)
    for pick, plan in zip(picks, hastened, strict=True):
        front[pick] = plan
    return trace._replace(front=front)


def _hastened(search: Search, plan: Plan, keep_balance: bool) -> Plan:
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
        moved = _bring_forward(schedule, slices, gaps, keep_balance)
    return search.plan(slices_of(schedule))


@allocation_free
def _bring_forward(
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
            # On a relay that carries as much besides, it leaves the balance of loads no worse.
            load_gbit = schedule.timelines[schedule.windows[gap.window].relay].load_gbit
            as_even = load_gbit <= had_gbit + 1e-6 and (load_gbit < 1e-6) == (had_gbit < 1e-6)
            sooner = ends_us <= gap.end_us and ends_us < end_us - _WORTH_MOVING_US
            if sooner and (as_even or not keep_balance):
                window, start_us, end_us = gap.window, gap.start_us, ends_us
        if not place(schedule, task, window, start_us, end_us, old.volume_gbit):
            put_back(schedule, old)
        else:
            moved |= end_us < old.end_us
    return moved
