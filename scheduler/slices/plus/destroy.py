"""Time-local destroy: freeing some time in which one task, the focus, could do better."""

from ....data.kernels.compiling import allocation_free, inline
from ..schedule import (
    Schedule,
    Timeline,
    below,
    busy_at,
    clear,
    first_busy,
    put_back,
    remove,
    uniform,
)
from .workspace import Workspace, touch

OPERATORS = ("one task", "imager moment", "one window", "many relays", "imager run")
_ONE_TASK, _IMAGER_MOMENT, _ONE_WINDOW, _MANY_RELAYS, _IMAGER_RUN = range(len(OPERATORS))


@inline
def destroy(schedule: Schedule, space: Workspace, focus: int, operator: int) -> None:
    """Remove the slices that lie near a random moment in one of the focus's windows."""
    if operator == _ONE_TASK:
        return
    task, guard = schedule.tasks[focus], schedule.totals[0].guard_us
    options = task.last_option - task.first_option
    chosen = below(schedule, options)
    window = schedule.windows[schedule.options[task.first_option + chosen]]
    opens, closes = max(window.start_us, task.release_us), min(window.end_us, task.deadline_us)
    moment = opens + below(schedule, closes - opens)
    reach = 1 + int((closes - opens) * uniform(schedule) * uniform(schedule) * uniform(schedule))

    start, end = moment - reach, moment + reach
    if operator == _IMAGER_MOMENT:
        start, end = start - reach, end + reach
    elif operator == _IMAGER_RUN:
        span = min(task.deadline_us - task.release_us, 8 * (closes - opens))
        start, end = moment - below(schedule, span), moment + below(schedule, span)
    imager = schedule.timelines[task.imager]
    _remove_overlapping(schedule, space, imager, start - guard, end + guard)

    if operator in (_ONE_WINDOW, _MANY_RELAYS):
        most = space.control[0].touched + below(schedule, 4)
        for option in range(chosen, chosen + (1 if operator == _ONE_WINDOW else options)):
            window = schedule.windows[schedule.options[task.first_option + option % options]]
            opens, closes = max(window.start_us, start), min(window.end_us, end)
            if opens < closes and space.control[0].touched <= most:
                relay = schedule.timelines[window.relay]
                _remove_overlapping(schedule, space, relay, opens, closes)


@inline
def restore(schedule: Schedule, space: Workspace, focus: int) -> None:
    """Give the focus its slices from the warm start again, removing what stands in their way."""
    imager, guard = schedule.timelines[schedule.tasks[focus].imager], schedule.totals[0].guard_us
    clear(schedule, focus)
    for index in range(space.first_warm_slice[focus], space.first_warm_slice[focus + 1]):
        link = space.warm_start[index]
        relay = schedule.timelines[schedule.windows[link.window].relay]
        start, end = link.start_us, link.end_us
        imager_free = _remove_overlapping(schedule, space, imager, start - guard, end + guard)
        if imager_free and _remove_overlapping(schedule, space, relay, start, end):
            put_back(schedule, link)


@allocation_free
def _remove_overlapping(
    schedule: Schedule, space: Workspace, timeline: Timeline, start: int, end: int
) -> bool:
    """Remove the timeline's slices that overlap a span of time. False if there were too many."""
    position = first_busy(schedule.busy, timeline, start)
    while position < timeline.count:
        entry = busy_at(schedule.busy, timeline, position)
        if entry.start_us >= end:
            break
        owner = entry.task
        if not touch(schedule, space, owner):
            return False
        held = schedule.allocations[owner].first
        while schedule.slices[held].start_us != entry.start_us:
            held += 1
        remove(schedule, owner, held)
    return True
