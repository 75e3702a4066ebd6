"""Searching for the prices that give the lowest bound."""

import math
from typing import NamedTuple

import numpy as np

from ...data.messages import progress
from ..budget import Budget, effort_in_tasks
from ..model.capacity import capacity_alone
from ..model.problem import Problem
from .cells import Cells
from .descent import Descent
from .network import Network, build_network
from .relaxed import TARIFF, relaxed_demand
from .sellers import Sellers

_STEPS_PER_TASK = 200_000
_FEWEST_ROUNDS, _MOST_ROUNDS = 60, 400
# Under a time limit: the most that the bound takes of it, and how many times the usual rounds.
_TIME_SHARE, _TIMED_ROUNDS = 0.25, 4


class Certificate(NamedTuple):
    """A bound on utility, and the prices that prove it."""

    bound: float
    alone: np.ndarray  # the most that each task could send by itself
    task_price: np.ndarray
    cells: Cells
    tariff: np.ndarray


def certify(problem: Problem, whole: Budget) -> Certificate:
    """The lowest bound found in a part of the budget. With no time, it ignores every conflict."""
    market = _Market(problem)
    best = np.zeros(len(problem.tasks) + len(market.cells.supply))
    lowest, _ = market.sellers.respond(market.split(best)[0])
    if len(market.network.arcs):
        budget, descent = _own_budget(problem, market.network, whole), market.opening_prices()
        with progress("Proving the bound") as report:
            while not budget.stop.is_set():
                used = budget.used
                # The mean of the last prices is steadier, and often better, than any of them.
                prices = descent.prices if used < 1 else descent.mean_prices
                worth, excess = market.clear(prices)
                if worth < lowest:
                    best, lowest = prices, worth
                if used == 1:
                    break
                descent.move(excess, used, budget.done / used if used else 0)
                budget.done += 1
                report(used)
    task_price, tariff = market.split(best)
    return Certificate(lowest / problem.total_worth, market.alone, task_price, market.cells, tariff)


def _own_budget(problem: Problem, network: Network, whole: Budget) -> Budget:
    steps = int((network.arcs["last"] - network.arcs["first"]).sum())
    rounds = _STEPS_PER_TASK * effort_in_tasks(len(problem.tasks)) // steps
    rounds = min(max(rounds, _FEWEST_ROUNDS), _MOST_ROUNDS)
    if whole.until_s < math.inf:
        rounds *= _TIMED_ROUNDS
    now_s = whole.clock()
    return Budget(whole.clock, rounds, now_s + _TIME_SHARE * (whole.until_s - now_s), whole.stop)


class _Market:
    """The relaxed problem. Its prices are one array: those of tasks, then those of cells."""

    def __init__(self, problem: Problem) -> None:
        self._tasks = problem.tasks
        self.alone = capacity_alone(problem)
        self.sellers = Sellers(problem.tasks, self.alone)
        self.network, self.cells = build_network(problem)

    def opening_prices(self) -> Descent:
        top, rates = self.sellers.top_price, self.network.arcs["rate"]
        usual = float(np.median(self._tasks["priority"]) or self._tasks["priority"].max())
        cells = np.ones(len(self.cells.supply))
        return Descent(
            prices=np.r_[np.minimum(top, 0.7 * usual), 0 * cells],
            floor=0.5 * usual * np.r_[np.ones(len(top)), rates.mean() * cells],
            top=np.r_[top, top.max() * rates.max() * cells],
        )

    def split(self, prices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        task_price, cell_price = np.split(prices, [len(self._tasks)])
        tariff = np.zeros(len(cell_price), TARIFF)
        tariff["price"] = cell_price
        tariff["before"][1:] = np.cumsum(cell_price[:-1] * self.cells.length)
        return task_price, tariff

    def clear(self, prices: np.ndarray) -> tuple[float, np.ndarray]:
        """The bound on U at these prices, and the excess demand for each thing priced."""
        task_price, tariff = self.split(prices)
        demand = relaxed_demand(self.network, task_price, tariff)
        kept, offered = self.sellers.respond(task_price)
        rent = float((tariff["price"] * self.cells.supply).sum())
        unsent = (offered - demand.volumes) / self._tasks["volume"]
        overbooked = (demand.times - self.cells.supply) / self.cells.length
        return demand.profit + kept + rent, np.r_[unsent, overbooked]
