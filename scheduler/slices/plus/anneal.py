"""Annealed destroy and repair, sweeping through the tasks in order of time."""

import math
from typing import NamedTuple

import numpy as np

from ....data.kernels.compiling import CHECKED, allocation_free, inline
from ...checking import check_change
from ...problem.tolerances import FINISHED_SLACK_GBIT, NOTICEABLE_GBIT
from ..schedule import Schedule, uniform
from ..tuning import (
    BY_PRIORITY_CHANCE,
    BY_TIME_CHANCE,
    FINISHED_FOCUS_CHANCE,
    FOCUS_FIRST_CHANCE,
    PRICED_CHANCE,
    REPAIR_NOISE,
    RESTORE_CHANCE,
    TO_THRESHOLD_CHANCE,
    WORK_PER_REPAIR,
)
from .destroy import destroy, restore
from .full_evaluation import full_latency, full_score
from .repair import replan
from .workspace import Workspace, gains, imbalance, latency_saved, touch, unchanged, undo

_ROUNDING = 1e-6


class Sweep(NamedTuple):
    """The tasks to focus on and the volume each wants; for each operator, its share and record."""

    tasks: np.ndarray
    wanted: np.ndarray
    shares: np.ndarray
    successes: np.ndarray
    work: np.ndarray


@allocation_free
def anneal(schedule: Schedule, space: Workspace, sweep: Sweep, work: int) -> None:
    """Make moves until this much `work` is done."""
    control, totals = space.control[0], schedule.totals[0]
    until = totals.work + work
    while totals.work < until:
        control.cursor = (control.cursor + 1) % len(sweep.tasks)
        focus = int(sweep.tasks[control.cursor])
        totals.work += 1
        if (
            schedule.allocations[focus].planned_gbit >= sweep.wanted[focus]
            and uniform(schedule) > FINISHED_FOCUS_CHANCE
        ):
            continue

        score = full_score(schedule, space) if CHECKED else 0.0
        latency = full_latency(schedule) if CHECKED else 0.0
        began, costs, control.touched = totals.work, _costs(schedule, space), 0
        touch(schedule, space, focus)
        warm = space.first_warm_slice[focus + 1] - space.first_warm_slice[focus]
        restoring = unchanged(schedule, space, focus) < warm and uniform(schedule) < RESTORE_CHANCE
        operator = _roulette(schedule, sweep.shares)
        if restoring:
            restore(schedule, space, focus)
        else:
            destroy(schedule, space, focus, operator)
        _repair(schedule, space, int(restoring))

        value, restored = gains(schedule, space)
        change = value + costs - _costs(schedule, space)
        if CHECKED:
            check_change(change, score, full_score(schedule, space))
        if CHECKED and control.counts_latency:
            check_change(-latency_saved(schedule, space), latency, full_latency(schedule))
        if control.counts_latency:
            same_value = abs(value) < _ROUNDING / 10
            change = latency_saved(schedule, space) if same_value else value * np.inf
        tolerated = _ROUNDING - control.temperature * math.log(1 - uniform(schedule))
        if restored < 0:
            tolerated = -_ROUNDING - NOTICEABLE_GBIT * schedule.tasks[focus].priority
            tolerated += restored * control.change_cost
        elif restoring:
            tolerated = _ROUNDING + restored * control.change_cost
        if change < -tolerated:
            undo(schedule, space)
            if CHECKED:
                check_change(0.0, score, full_score(schedule, space))
        totals.work += WORK_PER_REPAIR * control.touched
        if not restoring:
            sweep.successes[operator] += change > max(_ROUNDING, -tolerated)
            sweep.work[operator] += totals.work - began


@allocation_free
def top_up(schedule: Schedule, space: Workspace, tasks: np.ndarray) -> None:
    """Replan each task in turn, where that sends more."""
    for task in tasks:
        space.control[0].touched = 0
        touch(schedule, space, task)
        planned = schedule.allocations[task].planned_gbit
        replan(schedule, space, task, schedule.tasks[task].remaining_gbit, False, 0.0)
        now, (value, restored) = schedule.allocations[task].planned_gbit, gains(schedule, space)
        finishes = planned < schedule.tasks[task].remaining_gbit - FINISHED_SLACK_GBIT < now
        gained = finishes or now >= planned + NOTICEABLE_GBIT * (planned > 0)
        if not gained or (restored < 0 and value < -restored * space.control[0].change_cost):
            undo(schedule, space)


@inline
def _costs(schedule: Schedule, space: Workspace) -> float:
    control = space.control[0]
    slices = schedule.totals[0].slices
    return control.slice_cost * slices + control.imbalance_cost * imbalance(schedule, space)


@inline
def _roulette(schedule: Schedule, shares: np.ndarray) -> int:
    operator, chance = 0, uniform(schedule) - shares[0]
    while chance > 0 and operator < len(shares) - 1:
        operator += 1
        chance -= shares[operator]
    return operator


@inline
def _repair(schedule: Schedule, space: Workspace, first: int) -> None:
    """Replan the touched tasks from the `first` on, in an order and a manner drawn at random."""
    journal, touched = space.journal, space.control[0].touched
    order = uniform(schedule)
    late = uniform(schedule) < 0.5
    to_threshold = uniform(schedule) < TO_THRESHOLD_CHANCE
    price_weight = uniform(schedule) if uniform(schedule) < PRICED_CHANCE else 0.0
    for index in range(first, touched):
        task = schedule.tasks[journal[index].task]
        if order < BY_TIME_CHANCE:
            journal[index].turn = (task.release_us + task.deadline_us) * (-1.0 if late else 1.0)
        elif order < BY_TIME_CHANCE + BY_PRIORITY_CHANCE:
            journal[index].turn = -task.priority * (1 + REPAIR_NOISE * uniform(schedule))
        else:
            journal[index].turn = uniform(schedule)
            journal[index].turn -= index == 0 and uniform(schedule) < FOCUS_FIRST_CHANCE

    for _ in range(first, touched):
        entry = journal[first]
        for index in range(first, touched):
            if journal[index].turn < entry.turn:
                entry = journal[index]
        entry.turn = np.inf
        task = schedule.tasks[entry.task]
        if order >= BY_TIME_CHANCE:
            late = uniform(schedule) < 0.5
        target = task.remaining_gbit
        if to_threshold and task.threshold_gbit > 0:
            target = max(task.threshold_gbit, task.min_slice_gbit)
        replan(schedule, space, entry.task, target, late, price_weight)
