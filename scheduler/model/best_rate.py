"""The fastest that each imager could send at each moment, if every relay were free."""

from typing import NamedTuple

import numpy as np

from ...data.kernels.compiling import allocation_free
from ...data.kernels.records import Array
from .hardware import Rates, constant_rates
from .problem import Problem
from .profiles import Profile
from .records import RateStep, Window


class AllWindows(NamedTuple):
    """The problem's windows, and then the spare ones that stand in for those left out."""

    windows: Array[Window]
    rates: Rates
    acquisitions_us: np.ndarray


def all_windows(problem: Problem) -> AllWindows:
    spare, own = problem.spare_windows, problem.rates
    stand_ins = constant_rates(spare)
    if problem.fastest_step_gbit_us:  # what was left out was judged by its mean rate
        stand_ins.steps["rate_gbit_us"] = problem.fastest_step_gbit_us
    rates = Rates(
        RateStep.joined([own.steps, stand_ins.steps]),
        np.r_[own.first, len(own.steps) + stand_ins.first[1:]],
    )
    shortest_us = np.full(len(spare), problem.shortest_acquisition_us)
    windows = Window.joined([problem.windows, spare])
    return AllWindows(windows, rates, np.r_[problem.acquisitions_us, shortest_us])


def best_rate(problem: Problem) -> Profile:
    """No plan sends faster at any moment. It ignores the time that handovers take."""
    windows, rates, acquisitions_us = all_windows(problem)
    window = np.repeat(np.arange(len(windows)), np.diff(rates.first))
    sends_us = np.maximum(rates.steps["start_us"], (windows["start_us"] + acquisitions_us)[window])
    times_us = np.r_[sends_us, rates.ends_us(windows)]
    places = problem.axis.at(np.tile(windows["imager"][window], 2), times_us)
    edges, edge = np.unique(places, return_inverse=True)
    fastest_first = np.argsort(-rates.steps["rate_gbit_us"])
    first, last = edge.reshape(2, -1)[:, fastest_first]
    heights = np.zeros(len(edges))
    rate = rates.steps["rate_gbit_us"][fastest_first]
    _paint(first.copy(), last.copy(), rate, heights, np.arange(len(edges)))
    used = np.flatnonzero(heights)
    return Profile(edges[used], edges[used + 1], heights[used])


def most_alone_gbit(problem: Problem) -> np.ndarray:
    """An upper bound on what each task could send if it were the only one."""
    rate = best_rate(problem)
    volume = rate.between(*problem.axis.spans(problem.tasks))
    return volume + (volume > 0) * 1e-14 * rate.before[-1]  # what the running sum may have lost


@allocation_free
def _paint(
    first: np.ndarray,
    last: np.ndarray,
    rates: np.ndarray,
    heights: np.ndarray,
    unpainted: np.ndarray,
) -> None:
    """Give each stretch the rate of the first interval to cover it."""
    for index in range(len(rates)):
        stretch = first[index]
        while stretch < last[index]:
            if unpainted[stretch] == stretch:
                heights[stretch], unpainted[stretch] = rates[index], stretch + 1
            unpainted[stretch] = unpainted[unpainted[stretch]]
            stretch = unpainted[stretch]
