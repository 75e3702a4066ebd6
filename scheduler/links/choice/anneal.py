"""The work on one block: prepare it, make moves, and carry the queues on to the next."""

import math

import numpy as np

from ....data.kernels.compiling import allocation_free, inline
from ....data.kernels.records import Array
from ...model.random_numbers import draw
from ...tuning import WORK_PER_LINK_MOVE
from ..records import NONE, Block, Queues
from .edits import attach, edited_imager, finish
from .latency import run_shortest_first
from .moves import pick_operator, propose
from .packing import Choice, admit, repack
from .queues import add_up_supplies, find_allowances, list_supplies, loss, restore, run_queue, save


@allocation_free
def work_on_block(
    block: Block,
    queues: Queues,
    offered: Array[int],
    choices: Array[Choice],
    moves: int,
    admitting: bool,
    next_start_us: int,
    successes: Array[int],
) -> None:
    for number in range(block.control[0].used_links):
        attach(block, number)
    for number in range(len(queues.imagers)):
        imager = queues.imagers[number]
        find_allowances(block, queues, number)
        imager.cost, imager.tried_in = _cost(block, queues, number, np.inf), NONE
        imager.outside_us = imager.trial_outside_us
        if admitting:
            admit(block, queues, number, offered)
    for move in range(moves):
        _try_move(block, queues, offered, choices, move, successes)
    for number in range(len(queues.imagers)):
        _advance(block, queues, number, next_start_us)


@inline
def _try_move(
    block: Block,
    queues: Queues,
    offered: Array[int],
    choices: Array[Choice],
    move: int,
    successes: Array[int],
) -> None:
    control = block.control[0]
    control.work += WORK_PER_LINK_MOVE
    operator = pick_operator(control)
    repacking = draw(control) < control.repack_chance
    alone = NONE  # an imager that repacks while every link stays
    if repacking and len(offered) and draw(control) < 0.5:
        alone = queues.offers[offered[int(draw(control) * len(offered))]].imager
    elif len(block.choices):
        propose(block, operator)
    touched = 1 if alone != NONE else 0 if control.failed else control.edits

    tolerated = -control.temperature * math.log(1 - draw(control))
    change, noted = 0.0, 0
    for index in range(touched):
        number = alone if alone != NONE else edited_imager(block, index)
        imager = queues.imagers[number]
        if imager.tried_in == move:
            continue
        imager.tried_in = move
        if repacking:
            cost = _prepare(block, queues, number)[1]
            noted, forgone, lost = repack(block, queues, number, offered, choices, noted)
            imager.trial_cost, change = cost + lost, change + forgone
        else:
            imager.trial_cost = _cost(block, queues, number, imager.cost + queues.weights[0])
        change += imager.trial_cost - imager.cost
        if imager.trial_outside_us != imager.outside_us:
            change = np.inf
            break

    keep = touched > 0 and change <= tolerated
    for index in range(touched * keep):
        number = alone if alone != NONE else edited_imager(block, index)
        queues.imagers[number].cost = queues.imagers[number].trial_cost
    for index in range(noted * (not keep) - 1, -1, -1):
        queues.events[choices[index].event].gbit = choices[index].gbit
    successes[operator] += keep and change < 0 and alone == NONE
    finish(block, keep)


@inline
def _prepare(block: Block, queues: Queues, number: int) -> tuple[int, float]:
    imager = queues.imagers[number]
    supplies, cost = list_supplies(block, queues, number)
    add_up_supplies(queues, supplies, imager.start, imager.end, block.control[0].end_us)
    return supplies, cost


@allocation_free
def _cost(block: Block, queues: Queues, number: int, hopeless: float) -> float:
    control, imager = block.control[0], queues.imagers[number]
    supplies, cost = _prepare(block, queues, number)
    cost += loss(block, queues, number)
    if control.counts_latency and cost < hopeless:
        until_us = control.lookahead_us
        cost += run_shortest_first(block, queues, number, supplies, imager.lookahead, until_us)[2]
    return cost


@inline
def _advance(block: Block, queues: Queues, number: int, until_us: int) -> None:
    imager, levels = queues.imagers[number], len(queues.weights)
    supplies, _ = list_supplies(block, queues, number)
    add_up_supplies(queues, supplies, imager.start, imager.next_start, until_us)
    for level in range(levels):
        size = restore(queues, number, level)
        head, size, imager.lost_gbit, _ = run_queue(
            queues, level, size, imager.start, imager.next_start, queues.supplied_gbit, 0.0
        )
        save(queues, number, level, head, size)
    if block.control[0].counts_latency:
        head, size, _ = run_shortest_first(
            block, queues, number, supplies, imager.next_start, until_us
        )
        save(queues, number, levels, head, size)
