"""What every algorithm is given and gives back, and AMOREA's adaptive operator weights."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..data.kernels.records import Array
from .bound import Certificate
from .budget import Budget
from .model.plan import Plan, evaluate
from .model.problem import Problem
from .model.records import Slice
from .tuning import REACTION_FACTOR
from .warm_start import is_unchanged


@dataclass(frozen=True)
class Search:
    """`warm_start` holds the legal slices of the warm start, if any."""

    problem: Problem
    certificate: Certificate
    warm_start: Array[Slice]
    random: np.random.Generator
    budget: Budget

    def plan(self, slices: Array[Slice]) -> Plan:
        return evaluate(self.problem, slices, int(is_unchanged(slices, self.warm_start).sum()))


class Generation(NamedTuple):
    plans: Sequence[Plan]
    weights: dict[str, float]


class OperatorWeights:
    """Roulette weights that follow each operator's mean reward."""

    def __init__(self, names: Sequence[str]) -> None:
        self.names = names
        self.shares = np.full(len(names), 1 / len(names))

    def update(self, rewards: np.ndarray, uses: np.ndarray) -> None:
        """Learn from a generation's total rewards. An unused operator keeps its share."""
        used = uses > 0
        if not rewards.any():
            return
        mean = rewards[used] / uses[used]
        earned = mean / mean.sum() * self.shares[used].sum()
        self.shares[used] = (1 - REACTION_FACTOR) * self.shares[used] + REACTION_FACTOR * earned
        self.shares /= self.shares.sum()

    def by_name(self) -> dict[str, float]:
        return dict(zip(self.names, self.shares.tolist(), strict=True))
