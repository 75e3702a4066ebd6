"""Gaps: the parts of a task's windows in which both its imager and the relay are free."""

from ...data.kernels.compiling import allocation_free
from ...data.kernels.records import Array, Record
from .options import option_counts
from .schedule import Schedule, busy_at, duration, first_busy


class Gap(Record):
    start_us: int
    end_us: int
    window: int
    rate_gbit_us: float
    shortest_us: int  # the length of the smallest slice allowed
    # A slice of length t here is worth gain * t - cost. Whoever chooses among gaps sets these.
    gain_per_us: float
    cost: float


def new_gaps(schedule: Schedule) -> Array[Gap]:
    return Gap.zeros(4 * option_counts(schedule.tasks).max(initial=0) + 256)


@allocation_free
def find_gaps(schedule: Schedule, number: int, gaps: Array[Gap]) -> int:
    """Fill `gaps` with those that can hold a slice of the task, and return how many there are."""
    task, busy, guard = schedule.tasks[number], schedule.busy, schedule.totals[0].guard_us
    windows, options, imager = schedule.windows, schedule.options, schedule.timelines[task.imager]
    after = first_busy(busy, imager, task.release_us - guard)
    count, option, opens = 0, task.first_option, task.release_us
    # Take each free time of the imager in turn. Options are sorted by start, as those times are.
    while opens < task.deadline_us:
        closes = task.deadline_us
        if after < imager.count:
            closes = min(closes, busy_at(busy, imager, after).start_us - guard)
        if closes - opens > schedule.totals[0].acquisition_us:
            while option < task.last_option and windows[options[option]].end_us <= opens:
                option += 1
            count = _add_gaps(schedule, number, option, opens, closes, gaps, count)
        if after == imager.count:
            break
        opens = max(opens, busy_at(busy, imager, after).end_us + guard)
        after += 1
    return count


@allocation_free
def _add_gaps(
    schedule: Schedule,
    number: int,
    first: int,
    opens: int,
    closes: int,
    gaps: Array[Gap],
    count: int,
) -> int:
    task, busy, totals = schedule.tasks[number], schedule.busy, schedule.totals[0]
    for option in range(first, task.last_option):
        window = schedule.windows[schedule.options[option]]
        if window.start_us >= closes:
            break
        totals.work += 1
        start, last = max(window.start_us, opens), min(window.end_us, closes)
        if last - start <= totals.acquisition_us:
            continue
        shortest = duration(schedule, task.min_slice_gbit, window.rate_gbit_us)
        relay = schedule.timelines[window.relay]
        after = first_busy(busy, relay, start)
        # The last record is kept free, for swapping others.
        while last - start >= shortest and count < len(gaps) - 1:
            totals.work += 2
            end = min(last, busy_at(busy, relay, after).start_us) if after < relay.count else last
            if end - start >= shortest:
                gap = gaps[count]
                gap.start_us, gap.end_us, gap.window = start, end, schedule.options[option]
                gap.rate_gbit_us, gap.shortest_us = window.rate_gbit_us, shortest
                count += 1
            if end == last:
                break
            start = busy_at(busy, relay, after).end_us
            after += 1
    return count
