"""Choosing which tasks to send, so that the queue loses nothing."""

import numpy as np

from ....data.kernels.compiling import allocation_free, inline
from ....data.kernels.records import Array, Record
from ...random_numbers import draw
from ..records import NONE, Control, Queues, Region
from ..tuning import EJECTION_SAMPLE, MOST_EJECTED, TWO_TASKS_CHANCE
from .queues import loss


class VolumeEdit(Record):
    """The volume that was reserved for a task before the move."""

    event: int
    gbit: float


@inline
def value(queues: Queues, event: int, gbit: float) -> float:
    demand = queues.demands[event]
    return demand.value_per_gbit * max(gbit - demand.overhead_gbit, 0)


@inline
def _left_after(queues: Queues, event: int, excess_gbit: float) -> float:
    """The volume that stays reserved for a task when it gives up `excess_gbit`."""
    demand, gbit = queues.demands[event], queues.events[event].gbit - excess_gbit
    return 0.0 if demand.whole or gbit <= demand.overhead_gbit else gbit


@allocation_free
def admit(region: Region, queues: Queues, number: int, movable: Array[int]) -> None:
    """Reserve volume for each movable task in turn, as much as causes no loss."""
    imager = queues.imagers[number]
    loss(region.control[0], queues, number)
    for index in range(imager.first_movable, imager.last_movable):
        event, before_gbit = queues.events[movable[index]], imager.lost_gbit
        had_gbit, event.gbit = event.gbit, queues.demands[movable[index]].full_gbit
        loss(region.control[0], queues, number)
        if imager.lost_gbit > before_gbit:
            left_gbit = _left_after(queues, movable[index], imager.lost_gbit - before_gbit)
            event.gbit = max(left_gbit, had_gbit)
        imager.lost_gbit = before_gbit


@allocation_free
def repack(
    region: Region,
    queues: Queues,
    number: int,
    movable: Array[int],
    journal: Array[VolumeEdit],
    noted: int,
) -> tuple[int, float, float]:
    """Admit a task or two at random, and eject cheap ones until nothing is lost.

    Returns the length of the journal, the value given up, and the cost of what is still lost.
    """
    control, imager, forgone = region.control[0], queues.imagers[number], 0.0
    own = movable[imager.first_movable : imager.last_movable]
    if len(own) == 0 or noted + 2 + MOST_EJECTED > len(journal):
        return noted, forgone, loss(control, queues, number)
    # If a change of links has left the imager short, it only ejects.
    lost, added = loss(control, queues, number) if control.edits else 0.0, NONE
    if lost == 0:
        for _ in range(1 + (draw(control) < TWO_TASKS_CHANCE)):
            event = _one_left_out(control, queues, own)
            if event != NONE:
                forgone += _choose(queues, journal[noted], event, queues.demands[event].full_gbit)
                noted, added = noted + 1, event if added == NONE else added
        lost = loss(control, queues, number)
    for _ in range(MOST_EJECTED):
        event = _cheapest(control, queues, own, imager.lost_gbit, added) if lost > 0 else NONE
        if event == NONE:
            break
        left_gbit = _left_after(queues, event, imager.lost_gbit)
        forgone += _choose(queues, journal[noted], event, left_gbit)
        noted, lost = noted + 1, loss(control, queues, number)
    return noted, forgone, lost


@inline
def _one_left_out(control: Control, queues: Queues, own: Array[int]) -> int:
    offset = int(draw(control) * len(own))
    for index in range(len(own)):
        event = own[(offset + index) % len(own)]
        if queues.events[event].gbit < queues.demands[event].full_gbit:
            return event
    return NONE


@inline
def _cheapest(
    control: Control, queues: Queues, own: Array[int], excess_gbit: float, added: int
) -> int:
    """From a random sample, roughly the task that frees `excess_gbit` for the least value."""
    chosen, least, sampled, offset = NONE, np.inf, 0, int(draw(control) * len(own))
    for index in range(len(own)):
        event = own[(offset + index) % len(own)]
        gbit, demand = queues.events[event].gbit, queues.demands[event]
        if gbit == 0 or (demand.whole and event == added):
            continue
        freed_gbit = max(gbit - _left_after(queues, event, excess_gbit), excess_gbit)
        cost = demand.value_per_gbit * freed_gbit * (1 + draw(control) / 2)
        if cost < least:
            chosen, least = event, cost
        sampled += 1
        if sampled >= EJECTION_SAMPLE and draw(control) * 2 * EJECTION_SAMPLE < 1:
            break
    return chosen


@inline
def _choose(queues: Queues, note: VolumeEdit, event: int, gbit: float) -> float:
    """Reserve this volume for a task, and return the value that it loses."""
    note.event, note.gbit, queues.events[event].gbit = event, queues.events[event].gbit, gbit
    return value(queues, event, note.gbit) - value(queues, event, gbit)
