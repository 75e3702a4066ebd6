"""The paper's experiment: every algorithm on one problem, over many seeds."""

import threading
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any, get_args

import numpy as np
import pandas as pd

from ..data import InputError, Scenario
from ..data.messages import progress
from ..data.scenario.schedule import Algorithm
from ..data.tables.parquet import TableSource
from .bound import certify
from .budget import running_clock
from .figures import volume_figures
from .model.building import build_problem, due_tasks, refuse_other_rules
from .model.problem import Problem
from .pareto import OBJECTIVES, balanced, hypervolume, paper_point, reference_point
from .running import run_search, search_budget
from .search import Search
from .warm_start import legal_part

_BEST = [f"best_{name}" for name in OBJECTIVES]
_COMPLETION = ["utility", "urgent_completion", "routine_completion", "mean_completion"]


@dataclass(frozen=True)
class Comparison:
    """`trials` has a row for each algorithm and seed, `fronts` one for each of their plans, and
    `summary` one for each algorithm. All hypervolumes share `reference_point`."""

    trials: pd.DataFrame
    fronts: pd.DataFrame
    summary: pd.DataFrame
    reference_point: tuple[float, ...]
    reference_widened: bool


def compare(
    windows: TableSource,
    tasks: pd.DataFrame,
    scenario: Scenario | None = None,
    *,
    seeds: int = 5,
    algorithms: Sequence[str] | None = None,
) -> Comparison:
    """Run each algorithm, by default all, with `seeds` seeds, counting up from the scenario's."""
    scenario, algorithms = scenario or Scenario(), algorithms or get_args(Algorithm)
    algorithms = [name.lower() for name in algorithms]
    if unknown := [name for name in algorithms if name not in get_args(Algorithm)]:
        known = ", ".join(get_args(Algorithm))
        raise InputError(f"no algorithm is called {unknown[0]!r}; choose from {known}")
    if seeds < 1:
        raise InputError("a comparison needs at least one seed")
    runs = list(product(dict.fromkeys(algorithms), range(scenario.seed, scenario.seed + seeds)))
    tasks = due_tasks(windows, tasks, scenario)
    # All plan one problem, and so in the form that the paper's algorithms need.
    as_published = scenario.schedule.model_copy(update={"algorithm": "amorea"})
    problem = build_problem(windows, tasks, scenario.model_copy(update={"schedule": as_published}))
    refuse_other_rules(problem, "a comparison")
    rows, fronts = zip(*_run_all(problem, runs), strict=True)

    reference, widened = reference_point(fronts, len(tasks))
    trials = pd.DataFrame(rows).astype(dict.fromkeys(_COMPLETION, float))
    trials["hypervolume"] = [hypervolume(front, reference) for front in fronts]
    trials["unwidened_hypervolume"] = [
        hypervolume(front, paper_point(len(tasks))) for front in fronts
    ]
    trials["igd"] = _inverted_distances(fronts)
    sizes = [len(front) for front in fronts]
    points = trials.loc[trials.index.repeat(sizes), ["algorithm", "seed"]]
    points[OBJECTIVES] = np.concatenate(fronts)
    return Comparison(
        trials, points.reset_index(drop=True), _summary(trials), tuple(reference.tolist()), widened
    )


def _run_all(
    problem: Problem, runs: list[tuple[str, int]]
) -> Iterator[tuple[dict[str, Any], np.ndarray]]:
    never, warm_start, total = threading.Event(), legal_part(problem, None), len(runs)
    with running_clock() as clock:
        certificate = certify(problem, search_budget(problem, clock, never))
        proof_s = clock()
    with progress("Comparing") as report:
        for done, (name, seed) in enumerate(runs):
            # Only amorea-plus uses the bound's prices, so only it is charged for them.
            with running_clock(proof_s if name == "amorea-plus" else 0) as clock:
                budget = search_budget(problem, clock, never)
                random = np.random.default_rng(seed)
                search = Search(problem, certificate, warm_start, random, budget)
                trace = run_search(name, search, lambda used, n=done: report((n + used) / total))
            points = trace.snapshots[-1].points
            pick = balanced(trace.front) if problem.settings.pick == "balanced" else 0
            picked = volume_figures(problem, trace.front[pick])
            row: dict[str, Any] = {"algorithm": name, "seed": seed, "time_s": clock()}
            row |= zip(_BEST, points.min(axis=0), strict=True)
            yield row | {key: picked[key] for key in _COMPLETION}, points


def _inverted_distances(fronts: Sequence[np.ndarray]) -> list[float]:
    """Each front's IGD to the undominated points of all, with objectives scaled to their range."""
    import moocore

    best = moocore.filter_dominated(np.concatenate(fronts))
    scale = np.where(np.ptp(best, axis=0) > 0, np.ptp(best, axis=0), 1)
    return [float(moocore.igd(front / scale, ref=best / scale)) for front in fronts]


def _summary(trials: pd.DataFrame) -> pd.DataFrame:
    """Means and deviations, and a two-sided Mann-Whitney test of hypervolume against AMOREA's."""
    from scipy.stats import mannwhitneyu

    groups = trials.drop(columns="seed").groupby("algorithm", sort=False)
    spread = ["hypervolume", "unwidened_hypervolume", *_BEST]
    summary = groups.mean().join(groups[spread].std().add_suffix("_std"))
    summary.insert(0, "seeds", groups.size())
    volumes = {name: rows["hypervolume"].to_numpy() for name, rows in groups}
    summary["p_against_amorea"] = [
        mannwhitneyu(own, volumes["amorea"]).pvalue
        if "amorea" in volumes and name != "amorea"
        else np.nan
        for name, own in volumes.items()
    ]
    return summary.reset_index()
