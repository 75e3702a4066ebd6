"""Whole files in tight storage: is it the plan or the bound that leaves the gap?

    .venv/bin/python benchmarks/tight_storage.py

One imager has passes that never overlap, so the only question is which files to keep. An integer
programme answers that, or brackets the answer if it runs out of time.
"""

from itertools import pairwise

import highspy
import numpy as np
import pandas as pd

from lightpass.data import Scenario
from lightpass.scheduler import solve

ORIGIN = pd.Timestamp("2026-04-27T12:00:00Z")
DAY_S, PASSES, DUE_S, ACQUISITION_S = 86_400, 96, 14_400, 30
# The number of files, their least and greatest size, and the storage, in Gbit at 1 Gbit/s.
CASES = [(400, 20, 100, 150), (40, 800, 3000, 4000)]


def problem(files: int, least: int, most: int, seed: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """With times in seconds."""
    random = np.random.default_rng(seed)
    start = np.arange(PASSES) * DAY_S // PASSES + random.integers(0, 300, PASSES)
    end = start + random.integers(200, 500, PASSES)
    windows = pd.DataFrame({"start": start, "end": end}).reset_index(names="window_id")
    release = np.sort(random.integers(0, DAY_S - DUE_S // 2, files))
    tasks = pd.DataFrame({"release": release, "deadline": release + DUE_S})
    tasks["priority"] = random.integers(1, 6, files)
    tasks["volume_gbit"] = random.integers(least, most, files).astype(float)
    tasks["task_id"] = tasks.index.astype("str")
    return windows.assign(imager="I", relay="R", rate_gbps=1.0), tasks.assign(imager="I")


def optimum(windows: pd.DataFrame, tasks: pd.DataFrame, storage_gbit: float) -> tuple[float, float]:
    """The best utility found, and a proven ceiling on it.

    Files are due in the order of their release, so sending them in that order loses nothing.
    """
    opens = windows["start"].to_numpy() + ACQUISITION_S

    def capacity_gbit(since_s: int, until_s: int) -> float:
        inside = np.clip([[since_s], [until_s]], opens, windows["end"].to_numpy())
        return float(np.diff(inside, axis=0).sum())

    model = highspy.Highs()
    model.silent()
    model.setOptionValue("time_limit", 20.0)
    value = backlog = model.addVariable(0, 0)
    for (before_s, now_s), task in zip(
        pairwise([0, *tasks["release"]]), tasks.itertuples(), strict=True
    ):
        kept = task.volume_gbit * model.addBinary()
        held = model.addVariable(0, min(storage_gbit, capacity_gbit(now_s, task.deadline)))
        model.addConstr(held >= kept)
        model.addConstr(held >= backlog - capacity_gbit(before_s, now_s) + kept)
        backlog, value = held, value + task.priority * kept
    model.maximize(value)
    total = tasks["priority"] @ tasks["volume_gbit"]
    return model.getObjectiveValue() / total, model.getInfo().mip_dual_bound / total


def with_times(table: pd.DataFrame, *columns: str) -> pd.DataFrame:
    return table.assign(**{name: ORIGIN + pd.to_timedelta(table[name], "s") for name in columns})


if __name__ == "__main__":
    for files, least, most, storage_gbit in CASES:
        for seed in range(3):
            windows, tasks = problem(files, least, most, seed)
            rules = {"hardware": {"imager_storage_gbit": storage_gbit}, "tasks": {"whole": True}}
            results = solve(
                with_times(windows, "start", "end"),
                with_times(tasks, "release", "deadline"),
                Scenario.model_validate(rules | {"link": {"hold": True}}),
            ).results
            found, ceiling = optimum(windows, tasks, storage_gbit)
            print(
                f"{files} files in {storage_gbit} Gbit: plan {results['utility']:.4f}, "
                f"optimum {found:.4f} to {ceiling:.4f}, bound {results['bound']:.4f}",
                flush=True,
            )
