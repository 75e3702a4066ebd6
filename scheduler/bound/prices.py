"""Searching for the prices that give the lowest bound."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..budget import Budget
from ..model.capacity import capacity_alone
from ..model.problem import VOLUME_SLACK_GBIT, Problem
from ..model.records import US
from .cells import Cells
from .network import build_network
from .relaxed import TARIFF, relaxed_demand

_FIRST_STEP, _LAST_STEP = 0.2, 0.001
_MOMENTUM = 0.7
_MEMORY = 0.95
_FLOOR = 0.05
_START = 0.5
_EPS = 1e-4


class Certificate(NamedTuple):
    """A bound on utility, and the prices that prove it."""

    bound: float
    alone: np.ndarray  # the most that each task could send by itself
    task_price: np.ndarray
    cells: Cells
    tariff: np.ndarray


def certify(problem: Problem, budget: Budget, report: Callable[[float], None]) -> Certificate:
    """The best bound that the budget finds. With no budget at all, it ignores every conflict."""
    alone = capacity_alone(problem)
    sellers = _Sellers(problem, alone)
    network, cells = build_network(problem)
    tasks = problem.tasks
    worth, _ = sellers.respond(np.zeros(len(tasks)))
    best = (worth, np.zeros(len(tasks)), _tariff(np.zeros(len(cells.supply)), cells))

    usual_price = float(np.median(tasks["priority"])) if len(tasks) else 0.0
    usual_rate = float(network.arcs["rate"].mean()) if len(network.arcs) else 1 / US
    task_price = _Descent(
        np.minimum(tasks["priority"], usual_price * _START), _FLOOR * usual_price, sellers.top_price
    )
    relay_price = _Descent(np.zeros(len(cells.supply)), _FLOOR * usual_price * usual_rate, np.inf)
    while (used := budget.used) < 1 and len(network.arcs):
        tariff = _tariff(relay_price.value, cells)
        demand = relaxed_demand(network, task_price.value, tariff)
        kept, offered = sellers.respond(task_price.value)
        worth = demand.profit + kept + float((relay_price.value * cells.supply).sum())
        if worth < best[0]:
            best = (worth, task_price.value, tariff)
        step = _FIRST_STEP * (_LAST_STEP / _FIRST_STEP) ** used
        task_price.move((offered - demand.volumes) / tasks["volume"], step)
        relay_price.move((demand.times - cells.supply) / cells.length, step)
        budget.done += 1
        report(used)
    return Certificate(best[0] / problem.total_worth, alone, best[1], cells, best[2])


class _Sellers:
    """The tasks' side of the relaxation: each picks the volume that is worth most, less its price.

    A task's worth is linear but for the jump at the urgent threshold, so three volumes will do.
    """

    def __init__(self, problem: Problem, alone: np.ndarray) -> None:
        tasks = problem.tasks
        most = np.minimum(tasks["room"], alone + VOLUME_SLACK_GBIT)
        self._volumes = np.array([most, np.minimum(tasks["safe"], most), np.zeros(len(tasks))])
        short = self._volumes < tasks["safe"] - 2 * VOLUME_SLACK_GBIT
        self._worths = tasks["priority"] * (tasks["fixed"] + self._volumes)
        self._worths -= short * tasks["penalty"] * (tasks["room"] - self._volumes)
        gains = (self._worths - self._worths[-1]) / np.maximum(self._volumes, VOLUME_SLACK_GBIT)
        self.top_price = gains.max(axis=0)

    def respond(self, price: np.ndarray) -> tuple[float, np.ndarray]:
        """What the tasks keep in all, and the volume that each offers."""
        kept = self._worths - self._volumes * price
        # At the top price a task is indifferent, and its offer decides whether the price may fall.
        choice = kept[:-1].argmax(axis=0)
        return float(kept.max(axis=0).sum()), self._volumes[choice, np.arange(len(price))]


class _Descent:
    """Prices that move by a share of their size, scaled by their own recent slopes as in Adam."""

    def __init__(self, value: np.ndarray, floor: float, top: np.ndarray | float) -> None:
        self.value, self._floor, self._top = value, floor, top
        self._slope, self._square = np.zeros(len(value)), np.ones(len(value))

    def move(self, excess: np.ndarray, step: float) -> None:
        self._slope += (1 - _MOMENTUM) * (excess - self._slope)
        self._square += (1 - _MEMORY) * (excess * excess - self._square)
        change = step * (self.value + self._floor) * self._slope / np.sqrt(self._square + _EPS)
        self.value = np.clip(self.value + change, 0, self._top)


def _tariff(price: np.ndarray, cells: Cells) -> np.ndarray:
    tariff = np.zeros(len(price), TARIFF)
    tariff["price"] = price
    tariff["before"][1:] = np.cumsum(price[:-1] * cells.length)
    return tariff
