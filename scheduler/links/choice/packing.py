"""Choosing which tasks to send, so that the queue loses nothing."""

import numpy as np

from ....data.kernels.compiling import allocation_free, inline
from ....data.kernels.records import Array, Record
from ...model.random_numbers import draw
from ..records import NONE, Block, Queues
from .queues import loss

_MOST_EJECTED, _SAMPLED = 4, 5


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
    control, imager, events = block.control[0], queues.imagers[number], queues.events
    count, first_noted, cost = imager.last_offer - imager.first_offer, noted, 0.0
    room = count > 0 and noted + 2 + _MOST_EJECTED <= len(journal)
    lost = loss(block, queues, number) if control.edits else 0.0
    for _ in range(
        room * (imager.lost_gbit == 0 or not control.edits) * (1 + (draw(control) < 0.3))
    ):
        offset = int(draw(control) * count)
        for index in range(count):
            event = offered[imager.first_offer + (offset + index) % count]
            if events[event].gbit < queues.offers[event].full_gbit:
                cost += _choose(queues, journal[noted], event, queues.offers[event].full_gbit)
                noted += 1
                break
    if noted > first_noted or not control.edits:
        lost = loss(block, queues, number)

    added = noted
    while imager.lost_gbit > 0 and room and noted < added + _MOST_EJECTED:
        chosen, least, sampled, offset = NONE, np.inf, 0, int(draw(control) * count)
        for index in range(count):
            event = offered[imager.first_offer + (offset + index) % count]
            gbit, offer = events[event].gbit, queues.offers[event]
            if gbit == 0 or (
                offer.whole and added > first_noted and event == journal[first_noted].event
            ):
                continue
            freed = gbit - _left_after(queues, event, imager.lost_gbit)
            waste = offer.worth_per_gbit * max(freed, imager.lost_gbit) * (1 + 0.5 * draw(control))
            if waste < least:
                chosen, least = event, waste
            sampled += 1
            if draw(control) * _SAMPLED * 2 < 1 and sampled >= _SAMPLED:
                break
        if chosen == NONE:
            break
        cost += _choose(
            queues, journal[noted], chosen, _left_after(queues, chosen, imager.lost_gbit)
        )
        noted += 1
        lost = loss(block, queues, number)
    return noted, cost, lost


@inline
def _choose(queues: Queues, note: Choice, event: int, gbit: float) -> float:
    """Give a task this much room, and return the worth that it loses."""
    note.event, note.gbit, queues.events[event].gbit = event, queues.events[event].gbit, gbit
    return worth(queues, event, note.gbit) - worth(queues, event, gbit)
