"""Searching for the prices that give the lowest bound."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from ....data.kernels.records import Array
from ....data.messages import progress
from ...budget import Budget
from ...pricing.cells import Cells
from ...pricing.subgradient import Subgradient
from ...pricing.task_subproblem import TaskSubproblem
from ...tuning import (
    BOUND_STEPS_PER_TASK,
    BOUND_TIME_SHARE,
    FEWEST_BOUND_ROUNDS,
    MOST_BOUND_ROUNDS,
    OPENING_PRICE,
    PRICE_STEP_FLOOR,
    TIMED_BOUND_ROUNDS,
)
from ..capacity import capacity_alone
from ..problem import SliceProblem
from ..tuning import SLICE_PACE, effort_in_tasks
from .imager_subproblem import CellPrice, relaxed_demand
from .network import Network, build_network


class Certificate(NamedTuple):
    """A bound on utility, and the prices that prove it."""

    bound: float
    alone_gbit: np.ndarray  # the most that each task could send by itself
    task_price: np.ndarray
    cells: Cells
    cell_prices: Array[CellPrice]


def certify(
    problem: SliceProblem, whole: Budget, suffices: Callable[[Certificate], bool] = lambda _: False
) -> Certificate:
    """The lowest bound found in a part of the budget.

    The search starts from the trivial bound, which ignores every conflict between tasks. It stops
    there if `suffices` says so.
    """
    relaxation = _Relaxation(problem)
    best = np.zeros(len(problem.tasks) + len(relaxation.cells.supply_us))
    lowest = relaxation.task_subproblem.trivial_bound
    if len(relaxation.network.arcs) and not suffices(relaxation.certificate(best, lowest)):
        budget = _own_budget(problem, relaxation.network, whole)
        subgradient = relaxation.opening_prices()
        with progress("Proving the bound") as report:
            while not budget.stop.is_set():
                used = budget.used
                # The mean of the last prices is steadier, and often better, than any of them.
                prices = subgradient.prices if used < 1 else subgradient.mean_prices
                value, excess = relaxation.evaluate(prices)
                if value < lowest:
                    best, lowest = prices, value
                if used == 1:
                    break
                subgradient.move(excess, used, budget.done / used if used else 0)
                budget.done += 1
                report(used)
    return relaxation.certificate(best, lowest)


def _own_budget(problem: SliceProblem, network: Network, whole: Budget) -> Budget:
    steps = int((network.arcs["last"] - network.arcs["first"]).sum())
    rounds = BOUND_STEPS_PER_TASK * effort_in_tasks(len(problem.tasks)) // steps
    rounds = min(max(rounds, FEWEST_BOUND_ROUNDS), MOST_BOUND_ROUNDS)
    if whole.until_s < math.inf:
        rounds *= TIMED_BOUND_ROUNDS
    now_s = whole.clock()
    until_s = now_s + BOUND_TIME_SHARE * (whole.until_s - now_s)
    return Budget(whole.clock, rounds, until_s, whole.stop)


class _Relaxation:
    """The relaxed problem. Its prices are one array: those of tasks, then those of cells."""

    def __init__(self, problem: SliceProblem) -> None:
        self._tasks, self._total_value = problem.tasks, problem.total_value
        with ThreadPoolExecutor(1) as pool:
            alone = pool.submit(capacity_alone, problem)
            self.network, self.cells = build_network(problem)
        self._alone = alone.result()
        self.task_subproblem = TaskSubproblem(problem.tasks, self._alone)

    def opening_prices(self) -> Subgradient:
        top, rates = self.task_subproblem.highest_useful_price, self.network.arcs["rate_gbit_us"]
        usual = float(np.median(self._tasks["priority"]) or self._tasks["priority"].max())
        cells = np.ones(len(self.cells.supply_us))
        return Subgradient(
            prices=np.r_[np.minimum(top, OPENING_PRICE * usual), 0 * cells],
            floor=PRICE_STEP_FLOOR * usual * np.r_[np.ones(len(top)), rates.mean() * cells],
            top=np.r_[top, top.max() * rates.max() * cells],
            pace=SLICE_PACE,
        )

    def certificate(self, prices: np.ndarray, value: float) -> Certificate:
        task_price, cell_prices = self._split(prices)
        bound = value / self._total_value
        return Certificate(bound, self._alone, task_price, self.cells, cell_prices)

    def _split(self, prices: np.ndarray) -> tuple[np.ndarray, Array[CellPrice]]:
        task_price, cell_price = np.split(prices, [len(self._tasks)])
        cell_prices = CellPrice.zeros(len(cell_price))
        cell_prices["per_us"] = cell_price
        cell_prices["before"][1:] = np.cumsum(cell_price[:-1] * self.cells.length_us)
        return task_price, cell_prices

    def evaluate(self, prices: np.ndarray) -> tuple[float, np.ndarray]:
        """The bound on U at these prices, and a subgradient: the excess demand for each price."""
        task_price, cell_prices = self._split(prices)
        demand = relaxed_demand(self.network, task_price, cell_prices)
        kept, offered = self.task_subproblem.solve(task_price)
        rent = float((cell_prices["per_us"] * self.cells.supply_us).sum())
        unsent = (offered - demand.volumes_gbit) / self._tasks["volume_gbit"]
        overbooked = (demand.times_us - self.cells.supply_us) / self.cells.length_us
        return demand.profit + kept + rent, np.r_[unsent, overbooked]
