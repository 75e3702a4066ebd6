import numpy as np
import pytest

from lightpass.scheduler.pricing.cells import UNPRICED
from lightpass.scheduler.problem.building import build_problem
from lightpass.scheduler.problem.records import US
from lightpass.scheduler.slices.bound.imager_subproblem import CellPrice, relaxed_demand
from lightpass.scheduler.slices.bound.network import build_network
from lightpass.scheduler.slices.problem import with_options
from support.scheduler_problems import crowded, quick


def profit_on_a_grid(problem, cells, task_price, cell_price):
    """Try every slice that starts and ends on a whole second."""
    windows, profit = problem.windows, 0
    origin = windows["start_us"].min() // US
    acquisition, guard = problem.rules.acquisition_us // US, problem.rules.guard_us // US
    for imager in range(problem.imagers):
        best = np.zeros(windows["end_us"].max() // US - origin + guard + 2)
        for end in range(1, len(best) - guard):
            best[end + guard] = best[end + guard - 1]
            for number in np.flatnonzero(problem.tasks["imager"] == imager):
                task = problem.tasks[number]
                for option in problem.options[task["first_option"] : task["last_option"]]:
                    window = windows[option]
                    first = max(window["start_us"], task["release_us"]) // US - origin
                    last = min(window["end_us"], task["deadline_us"]) // US - origin
                    if not first + acquisition < end <= last:
                        continue
                    starts, charges = np.arange(first, end), 0
                    if cells.base[option] != UNPRICED:
                        cell = cells.base[option] + (starts + origin) * US // cells.length_us
                        charges = np.cumsum(cell_price[cell][::-1])[::-1] * US
                    volume = (end - starts - acquisition) * window["rate_gbit_us"] * US
                    values = best[starts] + task_price[number] * volume - charges
                    best[end + guard] = max(best[end + guard], values[volume > 0].max())
        profit += best.max()
    return profit


@pytest.mark.parametrize(("seed", "acquisition_s", "guard_s"), [(0, 30, 20), (1, 0, 0), (2, 9, 3)])
def test_the_few_nodes_lose_nothing_against_every_second(seed, acquisition_s, guard_s):
    windows, tasks = crowded(seed, imagers=2, relays=2, tasks=6, windows=24, horizon_s=900)
    for table, names in (windows, ["start", "end"]), (tasks, ["release", "deadline"]):
        table[names] = table[names].apply(lambda times: times.dt.round("s"))
    link = {"acquisition_s": acquisition_s, "guard_s": guard_s}
    problem = with_options(build_problem(windows, tasks, quick(scenario={"link": link})))
    network, cells = build_network(problem)
    random = np.random.default_rng(seed)
    task_price, price = random.uniform(1, 3, 6), random.exponential(1, len(cells.supply_us)) / US
    cell_prices = CellPrice.zeros(len(price))
    cell_prices["per_us"], cell_prices["before"] = (
        price,
        (np.cumsum(price) - price) * cells.length_us,
    )

    demand = relaxed_demand(network, task_price, cell_prices)
    assert demand.times_us.sum() > 0
    assert demand.profit == pytest.approx(profit_on_a_grid(problem, cells, task_price, price))
    assert demand.profit == pytest.approx(
        task_price @ demand.volumes_gbit - price @ demand.times_us
    )
