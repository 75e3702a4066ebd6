"""The genome of NSGA-II and MOEA/D, and the legal plan that it stands for.

Each task has four genes in [0, 1]: its turn, how many slices it may have, how roomy a gap it
prefers, and where in a gap it sits. The decoder knows what AMOREA's repairs know: high priorities
tend to go first, and an urgent task takes as many slices as it needs.
"""

import numpy as np

from ....data.kernels.compiling import allocation_free, inline
from ....data.kernels.records import Array
from ...results.plan import Plan
from ..filling import capacity, fill_gap, remainder, wants_more
from ..gaps import Gap, find_gaps, new_gaps
from ..schedule import Schedule, duration, load, new_schedule, slices_of
from ..search import Search
from ..tuning import TURN_GENE_REACH

GENES = 4
_TURN, _SLICES, _CHOICE, _POSITION = range(GENES)


class Decoder:
    def __init__(self, search: Search) -> None:
        self._search = search
        self._schedule = new_schedule(search.problem)
        self._gaps = new_gaps(self._schedule)
        priority = search.problem.tasks["priority"]
        self._precedence = priority / (priority.max() or 1)

    def first_genomes(self, size: int) -> np.ndarray:
        """AMOREA's hybrid start: roomiest gaps and random ones in turn, with no cap on slices."""
        genomes = self._search.random.random((size, len(self._precedence), GENES))
        genomes[:, :, _SLICES], genomes[::2, :, _CHOICE] = 1, 0
        return genomes.reshape(size, -1)

    def decode(self, genome: np.ndarray) -> Plan:
        genes = np.ascontiguousarray(genome).reshape(-1, GENES)
        order = np.argsort(TURN_GENE_REACH * genes[:, _TURN] - self._precedence, kind="stable")
        load(self._schedule, self._search.warm_start)
        _decode(self._schedule, order, genes, self._gaps)
        return self._search.plan(slices_of(self._schedule))


@allocation_free
def _decode(schedule: Schedule, order: np.ndarray, genes: np.ndarray, gaps: Array[Gap]) -> None:
    for task in order:
        allocation, slices = schedule.allocations[task], genes[task, _SLICES]
        # The gene allows no slice below 0.2, four at 0.5, and any number at 1.
        while wants_more(schedule, task) and (
            (allocation.count + 1) * (1 - slices) <= 4 * slices
            or schedule.tasks[task].threshold_gbit > 0
        ):
            count = find_gaps(schedule, task, gaps)
            if count == 0:
                break
            gap = gaps[_nearest(schedule, gaps, count, 1 - genes[task, _CHOICE] ** 2)]
            length_us, rate = gap.end_us - gap.start_us, gap.rate_gbit_us
            volume = min(remainder(schedule, task), capacity(schedule, length_us, rate))
            slack = length_us - max(duration(schedule, volume, rate), gap.shortest_us)
            start = gap.start_us + int(genes[task, _POSITION] * max(slack, 0))
            if not fill_gap(schedule, task, gap, start):
                break


@inline
def _nearest(schedule: Schedule, gaps: Array[Gap], count: int, share: float) -> int:
    """The gap whose capacity is nearest to a share of the roomiest's."""
    most = 0.0
    for index in range(count):
        gap = gaps[index]
        gap.gain_per_us = capacity(schedule, gap.end_us - gap.start_us, gap.rate_gbit_us)
        most = max(most, gap.gain_per_us)
    chosen, wanted = 0, share * most
    for index in range(count):
        if abs(gaps[index].gain_per_us - wanted) < abs(gaps[chosen].gain_per_us - wanted):
            chosen = index
    return chosen
