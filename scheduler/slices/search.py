"""What every algorithm is given and gives back, and AMOREA's adaptive operator weights."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...data.kernels.records import Array
from ..budget import Budget
from ..problem.records import Slice
from ..results.plan import Plan, evaluate, planned_volumes
from ..tuning import STEADY_GAIN
from .bound import Certificate
from .problem import SliceProblem
from .tuning import FULL_EFFORT_TASKS, REACTION_FACTOR, SOLVED_GAP
from .warm_start import is_unchanged


@dataclass(frozen=True)
class Search:
    """`warm_start` holds the legal slices of the warm start, if any."""

    problem: SliceProblem
    certificate: Certificate
    warm_start: Array[Slice]
    random: np.random.Generator
    budget: Budget

    def plan(self, slices: Array[Slice]) -> Plan:
        problem = self.problem
        if (whole := problem.tasks["whole"]).any():  # part of one is worth nothing, and is not sent
            partial = whole & (planned_volumes(problem, slices) < problem.tasks["remaining_gbit"])
            slices = slices.compress(~partial[slices["task"]])
        unchanged = int(is_unchanged(slices, self.warm_start).sum())
        kept_f1 = unchanged * self.change_cost / problem.largest_value
        return replace(evaluate(problem, slices, unchanged), kept_f1=kept_f1)

    @property
    def is_large(self) -> bool:
        return len(self.problem.tasks) > FULL_EFFORT_TASKS

    def is_solved_by(self, plan: Plan) -> bool:
        return self.certificate.bound - plan.utility <= SOLVED_GAP

    @cached_property
    def change_cost(self) -> float:
        """The worth that a change to a slice of the warm start must gain."""
        if not (self.problem.scenario.rolling.steady and len(self.warm_start)):
            return 0.0
        priority = self.problem.tasks["priority"][self.warm_start["task"]]
        return STEADY_GAIN * float(np.mean(priority * self.warm_start["volume_gbit"]))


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
