"""The moves of the exact search."""

import math

from ....data.kernels.compiling import allocation_free, inline
from ....data.kernels.records import Array, Record
from ...model.random_numbers import draw
from ...tuning import REORDER_CHANCE, WORK_PER_LINK_MOVE
from ..choice.edits import attach, edited_imager, finish, holding_cost, is_live
from ..choice.moves import pick_operator, propose
from ..filling.placing import Turn
from ..filling.scoring import Fleet, place_and_score
from ..records import NONE, Block, Link


class Score(Record):
    now: float
    trial: float
    tried_in: int  # the last move that evaluated it


@allocation_free
def polish(
    block: Block,
    fleet: Fleet,
    turns: Array[Turn],
    scores: Array[Score],
    own: Array[Link],
    latency_cost: float,
    work: int,
) -> None:
    """The block spans the horizon. `own` is room for one imager's links."""
    control, move = block.control[0], 0
    until = control.work + work
    for number in range(control.used_links):
        attach(block, number)
    for imager in range(len(scores)):
        scores[imager].now = _score(block, fleet, imager, turns, own, latency_cost)
    while control.work < until:
        move, first = move + 1, NONE
        if draw(control) > REORDER_CHANCE:
            propose(block, pick_operator(control))
        touched = control.edits * (not control.failed)
        if touched:
            first = edited_imager(block, touched - 1)
        elif not control.edits:
            first = block.windows[int(draw(control) * len(block.windows))].imager
        source = target = 0
        if first != NONE and (not touched or draw(control) < REORDER_CHANCE):
            opening = 2 * fleet.first_task[first]
            count = 2 * fleet.first_task[first + 1] - opening
            source = opening + int(draw(control) * count) if count else 0
            target = opening + int(draw(control) * count) if count else 0
        _shift(turns, source, target)

        gain, control.work = 0.0, control.work + WORK_PER_LINK_MOVE
        for index in range(touched + (first != NONE)):
            imager = edited_imager(block, index) if index < touched else first
            score = scores[imager]
            if score.tried_in != move:
                score.tried_in = move
                score.trial = _score(block, fleet, imager, turns, own, latency_cost)
                gain += score.trial - score.now
        keep = first != NONE and gain >= control.temperature * math.log(1 - draw(control))
        for index in range((touched + 1) * keep):
            imager = edited_imager(block, index) if index < touched else first
            scores[imager].now = scores[imager].trial
        if not keep:
            _shift(turns, target, source)
        finish(block, keep)


@inline
def _shift(turns: Array[Turn], source: int, target: int) -> None:
    """Move one turn to another place in the order. The last record is spare."""
    spare, step = len(turns) - 1, 1 if target > source else -1
    turns[spare] = turns[source]
    for index in range(source, target, step):
        turns[index] = turns[index + step]
    turns[target] = turns[spare]


@allocation_free
def _score(
    block: Block,
    fleet: Fleet,
    imager: int,
    turns: Array[Turn],
    own: Array[Link],
    latency_cost: float,
) -> float:
    control, count, cost, number = block.control[0], 0, 0.0, block.first_link[imager]
    while number != NONE:
        link, place = block.links[number], count
        number = link.next_on_imager
        if is_live(link):
            while place > 0 and own[place - 1].start_us > link.start_us:
                own[place] = own[place - 1]
                place -= 1
            own[place], count, cost = link, count + 1, cost + holding_cost(control, link)
    turns = turns[2 * fleet.first_task[imager] : 2 * fleet.first_task[imager + 1]]
    slices, worth, latency_s = place_and_score(fleet, imager, own[:count], turns)
    control.work += 2 * (len(turns) + slices + count)
    return worth - latency_cost * latency_s - cost
