"""Searching for the prices that give the lowest bound on utility."""

import math
import threading

import numpy as np

from ....data.kernels.records import floats
from ...budget import Budget
from ...pricing.subgradient import Subgradient
from ...problem.tolerances import ROUNDING_GBIT
from ...tuning import FEWEST_BOUND_ROUNDS, OPENING_PRICE, PRICE_STEP_FLOOR, TIMED_BOUND_ROUNDS
from .. import tuning
from ..workload import Workload
from .network import build_network
from .paths import most_profit
from .sharing import build_tree, share_out, spread_prices


def lowest_bound(workload: Workload, whole: Budget, attained: threading.Event) -> float:
    """The lowest bound on utility that the budget finds. It stops early once `attained` is set."""
    if not len(workload.tasks):
        return workload.trivial_bound
    relaxation = Relaxation(workload)
    rounds = tuning.LINK_BOUND_ROUNDS * TIMED_BOUND_ROUNDS
    if whole.until_s == math.inf:
        affordable = tuning.LINK_BOUND_STEPS_PER_TASK * workload.size // relaxation.steps_per_round
        affordable = affordable * whole.rounds / 100
        rounds = int(np.clip(affordable, FEWEST_BOUND_ROUNDS, tuning.LINK_BOUND_ROUNDS))
    budget = Budget(whole.clock, rounds, whole.until_s, whole.stop)
    return relaxation.lowest_value(budget, attained) / workload.problem.total_value


class Relaxation:
    """Its prices are one array: of the workload's tasks, of storage at their releases, of cells."""

    def __init__(self, workload: Workload) -> None:
        self._workload, problem = workload, workload.problem
        own, starts = workload.task_records, problem.axis.origins(problem.imagers)
        release, deadline = problem.axis.spans(own)
        edges = np.unique(np.r_[starts, release, deadline])
        self._first = np.searchsorted(edges, release)
        self._tree = build_tree(self._first, np.searchsorted(edges, deadline), len(edges))
        self._leaves = self._tree.nodes[len(self._tree.nodes) // 2 :][: len(edges)]
        self._network, cells = build_network(problem, edges)
        self._supply_us = cells.supply_us * problem.terminals[cells.relay]
        self._volumes = workload.most_gbit + ROUNDING_GBIT

        room_gbit = problem.storage_room_gbit[workload.tasks]
        self._stored = np.flatnonzero(np.isfinite(room_gbit))
        self._room_gbit = room_gbit[self._stored]
        # For each interval: the first task released after it, and its imager's first.
        imager = np.searchsorted(starts, edges, "right") - 1
        self._later = np.searchsorted(release, edges, "right")
        self._first_task = workload.first_task[imager]
        self._first_interval = self._network.first_interval[own["imager"]]

    @property
    def steps_per_round(self) -> int:
        arcs, tree = self._network.arcs, self._tree
        return int((arcs["last"] - arcs["first"]).sum()) + len(tree.parts) + len(tree.nodes)

    def lowest_value(self, budget: Budget, attained: threading.Event) -> float:
        """The lowest bound on U that the budget finds, unless a plan attains the plainest first."""
        lowest, descent = self._workload.subproblem.trivial_bound, self._opening_prices()
        first_softness = self._workload.usual_priority * tuning.FIRST_SOFTNESS
        while not (budget.stop.is_set() or attained.is_set()):
            used = budget.used
            softness = first_softness * (tuning.LAST_SOFTNESS / tuning.FIRST_SOFTNESS) ** used
            value, excess = self.evaluate(descent.prices, softness)
            lowest = min(lowest, value)
            # The mean of the last prices is steadier, and often better, than any of them.
            if used == 1 or budget.done % 50 == 49:
                lowest = min(lowest, self.evaluate(descent.mean_prices, softness)[0])
            if used == 1:
                break
            descent.move(excess, used, budget.done / used if used else 0)
            budget.done += 1
        return lowest

    def _opening_prices(self) -> Subgradient:
        workload, usual = self._workload, self._workload.usual_priority
        top = workload.subproblem.highest_useful_price[workload.tasks]
        rates = workload.problem.rates.steps["rate_gbit_us"]
        stores, cells = np.ones(len(self._stored)), np.ones(len(self._supply_us))
        scale = np.r_[np.ones(len(top)), tuning.RENT_STEP_SHARE * stores, rates.mean() * cells]
        return Subgradient(
            prices=np.r_[np.minimum(top, OPENING_PRICE * usual), 0 * stores, 0 * cells],
            floor=PRICE_STEP_FLOOR * usual * scale,
            top=np.r_[top, top.max() * stores, top.max() * rates.max() * cells],
            pace=tuning.LINK_PACE,
        )

    def evaluate(self, prices: np.ndarray, softness: float) -> tuple[float, np.ndarray]:
        """The bound on U at these prices, and the excess demand for each thing priced."""
        workload, network, tasks = self._workload, self._network, len(self._volumes)
        task_price, rent, cell_price = np.split(prices, [tasks, tasks + len(self._stored)])
        # Data loses, from its price, the rent at each release that it waits through.
        rent_before = np.zeros(tasks + 1)
        rent_before[self._stored + 1] = rent
        rent_before = np.cumsum(rent_before)
        net_price, free_price = floats(task_price + rent_before[:-1]), floats(np.empty(tasks))
        spread_prices(self._tree, net_price, free_price)
        per_gbit = self._leaves["price"] - rent_before[self._later]
        network.intervals["per_gbit"] = np.maximum(per_gbit, 0)
        network.cells["per_us"] = cell_price
        profit = most_profit(network)

        self._leaves["flow"] = sent_gbit = network.intervals["sent_gbit"] * (per_gbit > 0)
        received_gbit = floats(np.zeros(tasks))
        share_out(self._tree, net_price, floats(self._volumes), softness, received_gbit)
        all_prices = np.zeros(len(workload.problem.tasks))
        all_prices[workload.tasks] = free_price - rent_before[:-1]
        kept, offered_gbit = workload.subproblem.solve(all_prices)
        excess = [(offered_gbit[workload.tasks] - received_gbit) / self._volumes]
        if len(self._stored):
            released, gone = np.r_[0, np.cumsum(received_gbit)], np.r_[0, np.cumsum(sent_gbit)]
            first = self._first[self._stored]
            held_gbit = released[self._stored + 1] - released[self._first_task[first]]
            held_gbit -= gone[first] - gone[self._first_interval[self._stored]]
            scale_gbit = self._room_gbit + self._volumes[self._stored]
            excess.append((held_gbit - self._room_gbit) / scale_gbit)
        excess.append((network.cells["held_us"] - self._supply_us) / network.cell_us)
        rents = (rent * self._room_gbit).sum() + (cell_price * self._supply_us).sum()
        return profit + kept + float(rents), np.concatenate(excess)
