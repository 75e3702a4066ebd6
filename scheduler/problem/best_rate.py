"""The fastest that each imager could send at each moment, if every relay were free."""

import numpy as np

from ...data.kernels.compiling import allocation_free
from .problem import Problem
from .profiles import Profile


def best_rate(problem: Problem) -> Profile:
    """No plan sends faster at any moment. It ignores the time that handovers take."""
    windows, rates, acquisitions_us = problem.with_spare_windows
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


@allocation_free
def _paint(
    first: np.ndarray,
    last: np.ndarray,
    rates: np.ndarray,
    heights: np.ndarray,
    unpainted: np.ndarray,
) -> None:
    """Give each stretch of time the rate of the first interval that covers it.

    `unpainted` is a union-find structure that points to the next stretch with no rate yet.
    """
    for index in range(len(rates)):
        stretch = first[index]
        while stretch < last[index]:
            if unpainted[stretch] == stretch:
                heights[stretch], unpainted[stretch] = rates[index], stretch + 1
            unpainted[stretch] = unpainted[unpainted[stretch]]
            stretch = unpainted[stretch]
