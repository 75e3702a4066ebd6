"""The phases of the link search: choose links, pack tasks into them, and bring those forward."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from ...data.kernels.records import Array
from .. import tuning
from ..budget import Budget
from ..model.plan import Plan
from ..model.records import US
from .choice.blocks import live_links, new_block
from .choice.moves import OPERATORS
from .choice.sweep import Phase, Sweeper
from .filling.fill import Filled, Filler, new_fleet
from .filling.placing import Turn
from .polishing import Score, polish
from .records import NONE, Link
from .warm_links import WarmStart, fit_warm_start
from .workload import Workload

# The cost of a Gbit lost, once the tasks are chosen. No gain in worth or latency makes up for it.
_FORBIDDING = 1e12


class LinkSearch:
    def __init__(self, workload: Workload, budget: Budget, report: Callable[[float], None]) -> None:
        self._workload, self._budget, self._report = workload, budget, report
        self._random = np.random.default_rng(workload.problem.scenario.seed)
        self._sweeper = Sweeper(workload, self._random, budget)
        self._offers = offers = workload.offers[workload.releases]
        self._warm = WarmStart(Link.zeros(0), np.zeros(len(offers)))
        self._best: Filled | None = None
        self._best_score = -np.inf
        self._change_worth = self._change_latency = 0.0

        handover_s = max(workload.handover_us / US, tuning.SHORTEST_HANDOVER_S)
        rate_gbps = US * float(np.mean(workload.usual_rates_gbit_us[offers["imager"]]))
        self._handover_latency = handover_s * workload.usual_priority
        self._handover_worth = self._handover_latency * rate_gbps
        # What rounding times to the microsecond may cost the tasks that are sent in part.
        rounding_gbit = workload.rounding_gbit[offers["imager"]] * ~offers["whole"]
        self._tie = 1e-13 + offers["worth_per_gbit"] @ rounding_gbit / workload.problem.total_worth

    @property
    def best(self) -> Filled:
        assert self._best is not None
        return self._best

    @property
    def is_complete(self) -> bool:
        """Whether every task sends all that it could alone."""
        most_gbit = self._workload.subproblem.most_gbit[self._workload.tasks]
        return self._best is not None and bool((self._best.gbit >= most_gbit - 1e-6).all())

    def run(self, warm_start: pd.DataFrame | None) -> Iterator[tuple[Plan, dict[str, float]]]:
        """Yield the best plan so far, and each move's share of the gains, after each phase."""
        if warm_start is not None and len(warm_start):
            self._start_from(warm_start)
        phases, until = self._phases(), 0.0
        for phase, share in phases:
            until += share / sum(share for _, share in phases)
            for_worth = phase in (self._choose_links, self._pack)
            if self._best is None or (
                self._budget.used < until and not (for_worth and self.is_complete)
            ):
                gains = phase(min(until + 1e-9, 1)) + 1
                yield (
                    self.best.plan,
                    dict(zip(OPERATORS, (gains / gains.sum()).tolist(), strict=True)),
                )
        yield self.best.plan, {}

    def _phases(self) -> list[tuple[Callable[[float], np.ndarray], float]]:
        """The phases that this problem needs, each with its share of the budget."""
        workload, problem = self._workload, self._workload.problem
        # The fluid model is exact for divisible tasks of few priorities, with no setups.
        setups = not problem.scenario.link.hold and workload.handover_us > 0
        lumpy = self._offers["whole"].any() or problem.urgent.any()
        inexact = lumpy or len(workload.levels[1]) == tuning.PRIORITY_LEVELS
        tasks = np.diff(workload.first_task).max()
        few = tasks <= (tuning.POLISHED_TASKS_WITH_SETUPS if setups else tuning.POLISHED_TASKS)
        shares = {
            self._choose_links: tuning.CHOICE_SHARE,
            self._pack: tuning.PACKING_SHARE * (inexact and not (setups and few)),
            self._polish: tuning.POLISHING_SHARE
            * few
            * (setups or len(workload.tasks) <= 10 * tuning.POLISHED_TASKS),
            self._hasten: tuning.LATENCY_SHARE * (1 + (problem.settings.pick == "soonest")),
        }
        return [(phase, share) for phase, share in shares.items() if share]

    def _polish(self, until: float) -> np.ndarray:
        """Anneal the links and the order of the turns on their exact worth, and then latency."""
        workload, control, budget = self._workload, self._sweeper.control, self._budget
        problem, began, (first, last) = workload.problem, budget.used, tuning.POLISHING_TEMPERATURES
        links, turns = self.best.links, Turn.joined([self.best.turns, Turn.zeros(1)])
        control["start_us"], control["end_us"] = problem.axis
        control["change_cost"] = self._change_worth
        # An hour of latency is worth what the last temperature tolerates.
        latency_cost = self._handover_worth * last / (3600 * workload.usual_priority)
        # A whole task is won or lost at once, so the search must be able to give one up.
        lump = np.median(
            self._offers["priority"] * self._offers["full_gbit"] * self._offers["whole"]
        )
        first *= max(1, lump / self._handover_worth)
        work = tuning.POLISHING_WORK_AT_ONCE * workload.size
        while (used := budget.used) < until:
            cooled = (used - began) / (until - began)
            control["temperature"] = (
                self._handover_worth * first * (last / first) ** cooled * (cooled < 0.9)
            )
            control["link_cost"] = 0.1 * self._handover_worth * last
            near = Link.joined([links, workload.fixed_links])
            block = new_block(workload, control, near, np.arange(len(workload.windows)))
            fleet, scores = new_fleet(workload, len(block.links)), Score.zeros(problem.imagers)
            polish(
                block, fleet, turns, scores, Link.zeros(len(block.links)), latency_cost, int(work)
            )
            links = live_links(block)
            links = links.compress(links["window"] != NONE)
            self._count_work()
            self._keep_if_better(Filler(workload, links).replay(Turn.joined([turns[:-1]])))
        return np.zeros(len(OPERATORS))

    def _start_from(self, earlier: pd.DataFrame) -> None:
        self._warm = warm = fit_warm_start(self._workload, earlier)
        if self._workload.problem.scenario.rolling.steady and len(warm.links):
            link_worth = self._offers["priority"] @ warm.gbit / len(warm.links)
            self._change_worth = tuning.STEADY_GAIN * float(link_worth)
            link_priority = self._offers["priority"] @ (warm.gbit > 0) / len(warm.links)
            self._change_latency = tuning.STEADY_LATENCY_S * float(link_priority)
            self._sweeper.control["steady_until_us"] = warm.links["start_us"].max() + 1
        self._fill(warm.links, self._admit(warm.links))

    def _choose_links(self, until: float) -> np.ndarray:
        """Anneal the links for the worth of what they could carry, were every task divisible."""
        level, densities = self._workload.levels
        events = self._workload.events(self._offers["full_gbit"], level)
        phase = Phase(events, -np.diff(densities, append=0), change_cost=self._change_worth)
        links = self._anneal(
            self._warm.links, phase, self._handover_worth, tuning.CHOICE_TEMPERATURES, until
        )
        self._fill(links, self._admit(links))
        return phase.successes

    def _pack(self, until: float) -> np.ndarray:
        """Anneal the links and the choice of tasks together."""
        phase = self._lossless_phase(self.best.gbit)
        phase.repack_chance, phase.change_cost = tuning.REPACK_CHANCE, self._change_worth
        kept = (self._warm.gbit > 0) & (self.best.gbit > 0) & (self._change_worth > 0)
        phase.offered = self._workload.releases[~kept]
        links = self._anneal(
            self.best.links, phase, self._handover_worth, tuning.PACKING_TEMPERATURES, until
        )
        self._fill(links, phase.events["gbit"][self._workload.releases])
        return phase.successes

    def _hasten(self, until: float) -> np.ndarray:
        """Anneal the links for latency, with every chosen task still sent."""
        phase = self._lossless_phase(self.best.gbit)
        phase.counts_latency, phase.change_cost = True, self._change_latency
        links = self._anneal(
            self.best.links, phase, self._handover_latency, tuning.LATENCY_TEMPERATURES, until
        )
        self._fill(links, phase.events["gbit"][self._workload.releases])
        return phase.successes

    def _anneal(
        self,
        links: Array[Link],
        phase: Phase,
        scale: float,
        temperatures: tuple[float, float],
        until: float,
    ) -> Array[Link]:
        """Sweep until a share of the budget is used. The first and the last sweep are cold."""
        budget, (first, last) = self._budget, temperatures
        began, stride = budget.used, 0.0
        phase.moves_per_link = tuning.FIRST_MOVES_PER_LINK
        while (used := budget.used) + stride / 2 < until or not stride:
            cooled = min(1.0, (used + 1.5 * stride - began) / max(until - began, 1e-9))
            phase.temperature = (
                scale * first * (last / first) ** cooled * (stride > 0 and cooled < 1)
            )
            phase.link_cost = max(phase.temperature * tuning.LINK_COST, scale * last)
            links = self._sweep(links, phase, must_finish=self._best is None and not stride)
            if not phase.lossless and phase.lost_gbit < 1e-6:
                break
            stride = max(budget.used - used, 1e-9)
            wanted = (until - began) / tuning.SWEEPS_PER_PHASE
            moves = phase.moves_per_link * np.clip(wanted / stride, 0.5, 4)
            moves = np.clip(moves, tuning.FIRST_MOVES_PER_LINK, tuning.MOST_MOVES_PER_LINK)
            stride, phase.moves_per_link = stride * moves / phase.moves_per_link, float(moves)
        return links

    def _sweep(self, links: Array[Link], phase: Phase, must_finish: bool) -> Array[Link]:
        links = self._sweeper.sweep(links, phase, must_finish)
        self._count_work()
        return links

    def _count_work(self) -> None:
        work = tuning.LINK_WORK_PER_TASK * self._workload.size
        self._budget.done = float(self._sweeper.control["work"][0] / work)
        self._report(self._budget.used)

    def _lossless_phase(self, gbit: np.ndarray) -> Phase:
        room_gbit = (gbit + self._offers["overhead_gbit"]) * (gbit > 0)
        events = self._workload.events(room_gbit, np.zeros(len(gbit), np.int32))
        return Phase(events, np.array([_FORBIDDING]), lossless=True)

    def _admit(self, links: Array[Link]) -> np.ndarray:
        """The room that each task gets, when they are taken on by falling density, if they fit."""
        workload, (level, densities) = self._workload, self._workload.levels
        phase = self._lossless_phase(np.zeros(len(level)))
        density = np.round(np.log(workload.densities + 1e-300), 2)
        # Large ones go first, since small ones fill what they leave.
        order = np.lexsort((-self._offers["full_gbit"], self._warm.gbit == 0, -density))
        phase.admitting = True
        for number in range(len(densities)):
            phase.offered = workload.releases[order[level[order] == number]]
            self._sweep(links, phase, must_finish=True)
        return phase.events["gbit"][workload.releases]

    def _fill(self, links: Array[Link], room_gbit: np.ndarray) -> None:
        self._keep_if_better(Filler(self._workload, links).fill(room_gbit, self._random))

    def _keep_if_better(self, filled: Filled) -> None:
        score, latency_s = filled.plan.utility, filled.latency_s
        if self._change_worth:
            score -= (
                self._change_worth
                * self._warm.changes(filled.plan)
                / self._workload.problem.total_worth
            )
        as_good = self._best is not None and score >= self._best_score - self._tie
        if score > self._best_score + self._tie or (as_good and latency_s < self.best.latency_s):
            self._best, self._best_score = filled, score
