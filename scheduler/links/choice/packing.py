"""Choosing which tasks to send, so that the queue loses nothing."""

import numpy as np

from ....data.kernels.compiling import allocation_free, inline
from ....data.kernels.records import Array, Record
from ...model.random_numbers import draw
from ...tuning import EJECTION_SAMPLE, MOST_EJECTED, TWO_TASKS_CHANCE
from ..records import NONE, Block, Control, Queues
from .queues import loss


class Choice(Record):
    """The room that a task had before the move."""

    event: int
    gbit: float


@inline
def worth(queues: Queues, event: int, gbit: float) -> float:
    offer = queues.offers[event]
    return offer.worth_per_gbit * max(gbit - offer.overhead_gbit, 0)


@inline
def _left_after(queues: Queues, event: int, excess_gbit: float) -> float:
    """The room that a task keeps when it gives up this much."""
    offer, gbit = queues.offers[event], queues.events[event].gbit - excess_gbit
    return 0.0 if offer.whole or gbit <= offer.overhead_gbit else gbit


@allocation_free
def admit(block: Block, queues: Queues, number: int, offered: Array[int]) -> None:
    """Take on each of the offered tasks in turn, as far as it fits."""
    imager = queues.imagers[number]
    loss(block, queues, number)
    for index in range(imager.first_offer, imager.last_offer):
        event, before_gbit = queues.events[offered[index]], imager.lost_gbit
        had_gbit, event.gbit = event.gbit, queues.offers[offered[index]].full_gbit
        loss(block, queues, number)
        if imager.lost_gbit > before_gbit:
            left_gbit = _left_after(queues, offered[index], imager.lost_gbit - before_gbit)
            event.gbit = max(left_gbit, had_gbit)
        imager.lost_gbit = before_gbit


@allocation_free
def repack(
    block: Block,
    queues: Queues,
    number: int,
    offered: Array[int],
    journal: Array[Choice],
    noted: int,
) -> tuple[int, float, float]:
    """Take on a task or two at random, and eject cheap ones until nothing is lost.

    Returns the length of the journal, the worth forgone, and the cost of what is still lost.
    """
    control, imager, forgone = block.control[0], queues.imagers[number], 0.0
    own = offered[imager.first_offer : imager.last_offer]
    if len(own) == 0 or noted + 2 + MOST_EJECTED > len(journal):
        return noted, forgone, loss(block, queues, number)
    # If a change of links has left the imager short, it only ejects.
    lost, added = loss(block, queues, number) if control.edits else 0.0, NONE
    if lost == 0:
        for _ in range(1 + (draw(control) < TWO_TASKS_CHANCE)):
            event = _one_left_out(control, queues, own)
            if event != NONE:
                forgone += _choose(queues, journal[noted], event, queues.offers[event].full_gbit)
                noted, added = noted + 1, event if added == NONE else added
        lost = loss(block, queues, number)
    for _ in range(MOST_EJECTED):
        event = _cheapest(control, queues, own, imager.lost_gbit, added) if lost > 0 else NONE
        if event == NONE:
            break
        left_gbit = _left_after(queues, event, imager.lost_gbit)
        forgone += _choose(queues, journal[noted], event, left_gbit)
        noted, lost = noted + 1, loss(block, queues, number)
    return noted, forgone, lost


@inline
def _one_left_out(control: Control, queues: Queues, own: Array[int]) -> int:
    offset = int(draw(control) * len(own))
    for index in range(len(own)):
        event = own[(offset + index) % len(own)]
        if queues.events[event].gbit < queues.offers[event].full_gbit:
            return event
    return NONE


@inline
def _cheapest(
    control: Control, queues: Queues, own: Array[int], excess_gbit: float, added: int
) -> int:
    """Of a sample of the tasks, about the one that would free this much room at least cost."""
    chosen, least, sampled, offset = NONE, np.inf, 0, int(draw(control) * len(own))
    for index in range(len(own)):
        event = own[(offset + index) % len(own)]
        gbit, offer = queues.events[event].gbit, queues.offers[event]
        if gbit == 0 or (offer.whole and event == added):
            continue
        freed_gbit = max(gbit - _left_after(queues, event, excess_gbit), excess_gbit)
        cost = offer.worth_per_gbit * freed_gbit * (1 + draw(control) / 2)
        if cost < least:
            chosen, least = event, cost
        sampled += 1
        if sampled >= EJECTION_SAMPLE and draw(control) * 2 * EJECTION_SAMPLE < 1:
            break
    return chosen


@inline
def _choose(queues: Queues, note: Choice, event: int, gbit: float) -> float:
    """Give a task this much room, and return the worth that it loses."""
    note.event, note.gbit, queues.events[event].gbit = event, queues.events[event].gbit, gbit
    return worth(queues, event, note.gbit) - worth(queues, event, gbit)
