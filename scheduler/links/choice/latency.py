"""The latency of an imager's tasks on its links, under weighted shortest remaining time first."""

from ....data.kernels.compiling import allocation_free
from ...problem.records import US
from ..records import NONE, Queues, Region
from .queues import restore


@allocation_free
def run_shortest_first(
    region: Region, queues: Queues, number: int, supplies: int, last: int, end_us: int
) -> tuple[int, int, float]:
    """Run the queue, in order of remaining volume over priority, from the region's start.

    Returns its new head and size, and the sum of the finishing times in seconds, by priority.
    """
    control, imager, queue = region.control[0], queues.imagers[number], queues.queue
    head, size = 0, restore(queues, number, len(queues.weights))
    control.work += 4 + last - imager.start + size // 2
    now_us, next_supply, cost = 0.0, 0, 0.0
    for index in range(imager.start, last + 1):
        if index < last and (queues.events[index].due == NONE or queues.events[index].gbit == 0):
            continue
        until_us = (queues.events[index].time_us if index < last else end_us) - control.start_us
        while head < size and next_supply < supplies:
            supply, first = queues.supplies[next_supply], queue[head]
            now_us = max(now_us, supply.start_us - control.start_us)
            if now_us >= until_us:
                break
            closes_us = min(supply.end_us - control.start_us, until_us)
            fits_gbit = max(closes_us - now_us, 0) * supply.rate_gbit_us
            if first.gbit <= fits_gbit:
                now_us += first.gbit / supply.rate_gbit_us
                cost, head = cost + first.priority * now_us, head + 1
                continue
            first.gbit -= fits_gbit
            if closes_us == until_us:
                break
            next_supply += 1
        now_us = float(until_us)
        if index < last:
            gbit, priority, place = queues.events[index].gbit, queues.demands[index].priority, size
            while (
                place > head and queue[place - 1].gbit * priority > gbit * queue[place - 1].priority
            ):
                queue[place] = queue[place - 1]
                place -= 1
            queue[place].gbit, queue[place].priority, size = gbit, priority, size + 1

    # What is left must wait for another link, which is taken to be as far off again.
    now_us *= 2
    for index in range(head, size):
        now_us += 2 * queue[index].gbit / imager.usual_rate_gbit_us
        cost += queue[index].priority * now_us
    return head, size, cost / US
