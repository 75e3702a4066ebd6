"""The scheduler against its targets. Run it on an idle machine.

    .venv/bin/python benchmarks/scheduler.py reference generated default hypervolume scaling large

`reference` and `large` read ../shared. Every plan that is scored is also verified.
"""

import argparse
import json
import math
import sys
import tempfile
import time
from pathlib import Path
from unittest.mock import patch

import pandas as pd
import scheduler_instances as made
from scheduler_instances import Instance
from windows import LIGHTPASS, ROOT, measure

from lightpass.data import Scenario, open_run
from lightpass.scheduler import budget, compare, find_violations, solve

SHARED = ROOT.parent / "shared"
KINDS = (made.paper, made.overloaded, made.contended)
LIMIT_S = 10


def solved(instance: Instance) -> dict:
    began_s, began_cpu_s = time.perf_counter(), time.process_time()
    solution = solve(*instance)
    times = {"wall_s": time.perf_counter() - began_s, "cpu_s": time.process_time() - began_cpu_s}
    windows, tasks, scenario = instance
    if violations := find_violations(windows, tasks, solution.front_slices, scenario):
        sys.exit(f"Illegal plan: {violations[0]}")
    return solution.results | times


def show(name: str, runs: list[dict], note: str = "") -> None:
    table = pd.DataFrame(runs)
    print(
        f"{name:<13}utility {table['utility'].min():.4f} to {table['utility'].max():.4f}, "
        f"gap at most {table['gap'].max():.4f}, "
        f"urgent at least {table['urgent_completion'].min():.1%}, "
        f"mean at least {table['mean_completion'].min():.2%}, "
        f"{table['wall_s'].max():.1f} s, {table['cpu_s'].max():.1f} CPU s{note}",
        flush=True,
    )


def reference() -> None:
    """The reference instances, with a 10 s limit and 5 seeds. Takes 3 minutes."""
    for kind in KINDS:
        folder = SHARED / "instances" / kind.__name__
        tables = (pd.read_parquet(folder / f"{name}.parquet") for name in ("windows", "tasks"))
        instance = Instance(*tables, Scenario())
        runs = [solved(instance.scheduled(seed, time_limit_s=LIMIT_S)) for seed in range(1, 6)]
        known = json.loads((folder / "reference.json").read_text())
        show(folder.name, runs, f"; reference {known['utility']}, under {known['bound']}")


def generated() -> None:
    """Five other instances of each kind, made from orbits, with a 10 s limit. Takes 3 minutes."""
    for kind in KINDS:
        runs = [solved(kind(seed).scheduled(time_limit_s=LIMIT_S)) for seed in range(11, 16)]
        show(kind.__name__, runs)


def default() -> None:
    """The paper's scenario at the default effort, with 5 seeds. Takes a minute."""
    instances = [made.paper(seed) for seed in range(1, 6)]
    for name in "amorea-plus", "amorea":
        show(name, [solved(instance.scheduled(algorithm=name)) for instance in instances])


def hypervolume() -> None:
    """amorea-plus and amorea on the paper's scenario, 10 s each, with 3 seeds. Takes a minute."""
    instance = made.paper(1).scheduled(time_limit_s=LIMIT_S)
    result = compare(*instance, seeds=3, algorithms=["amorea-plus", "amorea"])
    plus, published = result.summary["hypervolume"]
    print(f"{plus:,.0f} against {published:,.0f}: {plus / published:.2f} times")


def scaling() -> None:
    """The paper's scenario for one day and for ten, at one effort per task. Takes a minute."""
    with patch.object(budget, "FULL_EFFORT_TASKS", math.inf):
        small, large = (solved(made.paper(1, {"hours": hours})) for hours in (24, 240))
    for run in small, large:
        show(f"{run['tasks']} tasks", [run])
    tasks, cpu = (large[key] / small[key] for key in ("tasks", "cpu_s"))
    print(f"{tasks:.1f} times the tasks cost {cpu:.1f} times the CPU")


def large() -> None:
    """Starlink x Planet with a 120 s limit, as made and overloaded. Takes 8 minutes."""
    fleets = SHARED / "elements" / "fleets"
    files = ["--relays", fleets / "starlink.tle", "--imagers", fleets / "planet.tle"]
    for name, load in ("as made", [0.8, 1]), ("overloaded", [1.2, 1.5]):
        with tempfile.TemporaryDirectory() as scratch:
            options = ["--time-limit", 120, f"--set=tasks.routine_load={load}"]
            out = Path(scratch) / "run"
            cost = measure(*LIGHTPASS, "run", "--direct", *files, *options, "--out", out)
            record = open_run(out).record
        results = record["results"]
        note = f"; planning {record['timings']['schedule']:.0f} s, {cost.peak_gb:.2f} GB"
        show(name, [results | cost._asdict()], f"{note}, {results['tasks']:,} tasks")


if __name__ == "__main__":
    parts = (reference, generated, default, hypervolume, scaling, large)
    by_name = {part.__name__: part for part in parts}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(by_name)}; by default, all")
    chosen = parser.parse_args().parts or by_name
    # Compile, or load, the kernels before anything is timed.
    for algorithm in "amorea-plus", "amorea":
        solve(*made.paper(1).scheduled(algorithm=algorithm, generations=1))
    for part in map(by_name.__getitem__, chosen):
        print(f"\n{part.__name__}: {part.__doc__}", flush=True)
        if part in (reference, large) and not SHARED.is_dir():
            print(f"Skipped: {SHARED} is absent")
        else:
            part()
