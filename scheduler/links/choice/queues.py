"""The value of an imager's links, measured by the data that its queue would lose.

Data is treated as a fluid and sent earliest deadline first, which loses the least to deadlines and
to full storage. The queue is run once for each priority level, with the tasks at or above that
level. Weighting each run's loss by the step down to the next level gives the least loss of value.

Only the region is simulated. The rest of the horizon is summed up in allowances: for each deadline,
the backlog that may be left at the region's end without any further loss later.
"""

import numpy as np

from ....data.kernels.compiling import allocation_free, inline
from ....data.kernels.records import Array
from ...problem.tolerances import QUEUE_ROUNDING_GBIT, ROUNDING_GBIT
from ..records import NONE, Control, Level, Queues, Region
from .edits import holding_cost, is_live


@allocation_free
def list_supplies(region: Region, queues: Queues, number: int) -> tuple[int, float]:
    """List the times in which the imager can send, in order, up to the lookahead.

    Returns their number, and the cost of holding the imager's links.
    """
    control, imager, supplies = region.control[0], queues.imagers[number], queues.supplies
    count, cost, imager.trial_outside_us = 0, 0.0, 0
    own = region.first_link[number]
    while own != NONE:
        link = region.links[own]
        own = link.next_on_imager
        if not is_live(link) or link.window == NONE:
            continue
        cost += holding_cost(control, link)
        window = region.windows[link.window]
        sends_us = link.start_us + window.acquisition_us
        inside_us = min(link.end_us, control.end_us) - max(sends_us, control.start_us)
        imager.trial_outside_us += link.end_us - sends_us - max(inside_us, 0)
        end_us = min(link.end_us, control.lookahead_us)
        for step in range(window.last_step - 1, window.first_step - 1, -1):
            start_us = max(region.steps[step].start_us, sends_us, control.start_us)
            if start_us < end_us and count < len(supplies):
                place = count
                while place > 0 and supplies[place - 1].start_us > start_us:
                    supplies[place] = supplies[place - 1]
                    place -= 1
                supply = supplies[place]
                supply.start_us, supply.end_us = start_us, end_us
                supply.rate_gbit_us = region.steps[step].rate_gbit_us
                count, end_us = count + 1, start_us
    control.work += 8 + 2 * count
    return count, cost


@allocation_free
def add_up_supplies(queues: Queues, supplies: int, first: int, last: int, end_us: int) -> float:
    """Note the volume that can be sent by each of these events, and return that by the end."""
    total_gbit, next_supply, supplied_gbit = 0.0, 0, 0.0
    for index in range(first, last + 1):
        time_us = queues.events[index].time_us if index < last else end_us
        while next_supply < supplies and queues.supplies[next_supply].end_us <= time_us:
            supply = queues.supplies[next_supply]
            total_gbit += (supply.end_us - supply.start_us) * supply.rate_gbit_us
            next_supply += 1
        supplied_gbit = total_gbit
        if next_supply < supplies:
            supply = queues.supplies[next_supply]
            supplied_gbit += max(time_us - supply.start_us, 0) * supply.rate_gbit_us
        queues.supplied_gbit[index] = supplied_gbit
    return supplied_gbit


@inline
def restore(queues: Queues, number: int, level: int) -> int:
    """Load the queue as it stood at the region's start, and return its length."""
    first, size = _checkpoint_at(queues, number, level), _level(queues, number, level).queued
    for index in range(size):
        queues.queue[index] = queues.checkpoints[first + index]
    return size


@inline
def save(queues: Queues, number: int, level: int, head: int, size: int) -> None:
    first = _checkpoint_at(queues, number, level)
    _level(queues, number, level).queued = size - head
    for index in range(head, size):
        queues.checkpoints[first + index - head] = queues.queue[index]


@inline
def _level(queues: Queues, number: int, level: int) -> Level:
    return queues.levels[level * len(queues.imagers) + number]


@inline
def _checkpoint_at(queues: Queues, number: int, level: int) -> int:
    return level * len(queues.events) + queues.imagers[number].first_queued


@allocation_free
def run_queue(
    queues: Queues,
    level: int,
    size: int,
    first: int,
    last: int,
    supplied: Array[float],
    sent: float,
) -> tuple[int, int, float, float]:
    """Run the queue from event `first` to event `last`.

    `supplied` is the volume that the links can have sent by each event, and `sent` is its value at
    the start. Returns the queue's new head and size, the volume lost, and how much more the queue
    could have held at the start without overfilling the storage.
    """
    queue, head, held, lost, idle, spare = queues.queue, 0, 0.0, 0.0, 0.0, np.inf
    for index in range(size):
        held += queue[index].gbit
    for index in range(first, last + 1):
        if index < last and queues.events[index].level > level:
            continue
        volume, sent = supplied[index] - sent, supplied[index]
        held -= volume
        while head < size and queue[head].gbit <= volume:
            volume -= queue[head].gbit
            head += 1
        if head < size:
            queue[head].gbit -= volume
        else:
            idle, held = idle + volume, 0.0
        if index == last:
            break

        event = queues.events[index]
        if event.due == NONE:
            if head < size and queue[head].due == index:
                queues.lost_gbit[index] += queue[head].gbit
                lost, held, head = lost + queue[head].gbit, held - queue[head].gbit, head + 1
        elif event.gbit > 0:
            place = size
            while place > head and queue[place - 1].due > event.due:
                place -= 1
            if place > head and queue[place - 1].due == event.due:
                queue[place - 1].gbit += event.gbit
            else:
                for later in range(size, place, -1):
                    queue[later] = queue[later - 1]
                queue[place].due, queue[place].gbit, size = event.due, event.gbit, size + 1
            held += event.gbit
        if event.due != NONE:
            while held > event.room_gbit + ROUNDING_GBIT and head < size:
                volume = min(queue[head].gbit, held - event.room_gbit)
                queues.lost_gbit[queue[head].due] += volume
                queue[head].gbit -= volume
                lost, held, head = lost + volume, held - volume, head + (queue[head].gbit <= 0)
            spare = min(spare, idle + event.room_gbit - held)
    return head, size, lost, spare


@allocation_free
def find_allowances(region: Region, queues: Queues, number: int) -> None:
    """Simulate the tasks after the region. The capacity that they leave is the allowance."""
    imager, events, due_gbit = queues.imagers[number], queues.events, queues.lost_gbit
    for level in range(len(queues.weights)):
        _level(queues, number, level).spare_storage_gbit = np.inf
        if imager.far == imager.end:
            continue
        for index in range(imager.end, imager.far):
            due_gbit[index] = 0
        sent = imager.supplied_by_end_gbit
        spare = run_queue(queues, level, 0, imager.end, imager.far, queues.swept_gbit, sent)[3]
        spare = min(spare, max(events[imager.end].later_room_gbit - sent, 0))
        _level(queues, number, level).spare_storage_gbit = spare
        allowance = queues.allowance_gbit[level * len(events) :]
        for index in range(imager.end, imager.far):
            event = events[index]
            if event.due == NONE:
                sent -= due_gbit[index]
            elif event.level <= level and event.due < imager.far:
                due_gbit[event.due] -= event.gbit
            later_gbit = event.later_slack_gbit * (index == imager.far - 1)
            allowance[index] = max(queues.swept_gbit[index] - sent + later_gbit, 0)
        for index in range(imager.far - 2, imager.end - 1, -1):
            allowance[index] = min(allowance[index], allowance[index + 1])
        region.control[0].work += 2 * (imager.far - imager.end)


@allocation_free
def loss(control: Control, queues: Queues, number: int) -> float:
    """The value lost from the region's start on, given what `add_up_supplies` has noted."""
    imager, cost = queues.imagers[number], 0.0
    for level in range(len(queues.weights)):
        size = restore(queues, number, level)
        control.work += 4 + imager.end - imager.start + size // 2
        head, size, lost, _ = run_queue(
            queues, level, size, imager.start, imager.end, queues.supplied_gbit, 0.0
        )
        held = excess = 0.0
        for index in range(head, size):
            held += queues.queue[index].gbit
            allowed = queues.allowance_gbit[level * len(queues.events) + queues.queue[index].due]
            excess = max(excess, held - allowed)
        lost += max(excess, held - _level(queues, number, level).spare_storage_gbit, 0.0)
        imager.lost_gbit = lost if lost > QUEUE_ROUNDING_GBIT else 0.0
        cost += queues.weights[level] * imager.lost_gbit
    return cost
