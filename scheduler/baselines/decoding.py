"""The genome of NSGA-II and MOEA/D, and the legal plan that it stands for.

Each task has four genes in [0, 1]: its turn, how many slices it may have, how roomy a gap it
prefers, and where in a gap it sits. The decoder knows what AMOREA's repairs know: high priorities
tend to go first, and an urgent task takes as many slices as it needs.
"""

import numpy as np

from ...data.kernels.compiling import allocation_free, inline
from ..model.board import Board, duration, load, new_board, slices_on
from ..model.filling import capacity, fill_gap, remainder, wants_more
from ..model.gaps import find_gaps, new_gaps
from ..model.plan import Plan
from ..model.records import Records
from ..search import Search

GENES = 4
_TURN, _SLICES, _CHOICE, _POSITION = range(GENES)


class Decoder:
    def __init__(self, search: Search) -> None:
        self._search = search
        self._board = new_board(search.problem)
        self._gaps = new_gaps(self._board)
        priority = search.problem.tasks["priority"]
        self._precedence = priority / (priority.max() or 1)

    def first_genomes(self, size: int) -> np.ndarray:
        """A hybrid start like AMOREA's: every other genome freely fills the roomiest gaps."""
        genomes = self._search.random.random((size, len(self._precedence), GENES))
        genomes[::2, :, _SLICES], genomes[::2, :, _CHOICE] = 1, 0
        return genomes.reshape(size, -1)

    def decode(self, genome: np.ndarray) -> Plan:
        genes = np.ascontiguousarray(genome).reshape(-1, GENES)
        order = np.argsort(0.3 * genes[:, _TURN] - self._precedence, kind="stable")
        load(self._board, self._search.hint)
        _express(self._board, order, genes, self._gaps)
        return self._search.plan(slices_on(self._board))


@allocation_free
def _express(board: Board, order: np.ndarray, genes: np.ndarray, gaps: Records) -> None:
    for task in order:
        holding, slices = board.holdings[task], genes[task, _SLICES]
        # The gene allows no slice below 0.2, four at 0.5, and any number at 1.
        while wants_more(board, task) and (
            (holding.count + 1) * (1 - slices) <= 4 * slices or board.tasks[task].safe > 0
        ):
            count = find_gaps(board, task, gaps)
            if count == 0:
                break
            gap = gaps[_nearest(board, gaps, count, 1 - genes[task, _CHOICE] ** 2)]
            volume = min(remainder(board, task), capacity(board, gap.end - gap.start, gap.rate))
            slack = gap.end - gap.start - max(duration(board, volume, gap.rate), gap.shortest)
            start = gap.start + int(genes[task, _POSITION] * max(slack, 0))
            if not fill_gap(board, task, gap, start):
                break


@inline
def _nearest(board: Board, gaps: Records, count: int, share: float) -> int:
    """The gap whose capacity is nearest to a share of the roomiest's."""
    most = 0.0
    for index in range(count):
        gap = gaps[index]
        gap.gain = capacity(board, gap.end - gap.start, gap.rate)
        most = max(most, gap.gain)
    chosen = 0
    for index in range(count):
        if abs(gaps[index].gain - share * most) < abs(gaps[chosen].gain - share * most):
            chosen = index
    return chosen
