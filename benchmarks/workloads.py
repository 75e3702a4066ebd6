"""An operator's workloads against their targets. Run it on an idle machine.

    .venv/bin/python benchmarks/workloads.py known long scaling terminal terminal_scaling

It reads ../shared/workloads and ../shared/missions. Each plan is made and verified by the command.
"""

import argparse
import json
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import LIGHTPASS, ROOT, measure

from lightpass.data import open_run

WORKLOADS = ROOT.parent / "shared" / "workloads"
MISSIONS = WORKLOADS.with_name("missions")
LIMITS_S = {"images": 30, "geo": 30, "alerts": 30, "stations": 60}
DAY = pd.Timedelta(days=1)


def tables(name: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    folder = WORKLOADS / name
    return pd.read_parquet(folder / "windows.parquet"), pd.read_parquet(folder / "tasks.parquet")


def repeated(name: str, days: int, due_at_end: bool) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The workload over and over, for this many days."""
    windows, tasks = tables(name)
    start = windows["start"].min()
    period, end = (windows["end"].max() - start).ceil("h"), start + days * DAY
    shifts = [number * period for number in range(int(np.ceil(days * DAY / period)))]

    def shifted(table: pd.DataFrame, *times: str) -> pd.DataFrame:
        copies = [table.assign(**{at: table[at] + shift for at in times}) for shift in shifts]
        whole = pd.concat(copies, ignore_index=True)
        return whole.loc[whole[times[0]] < end]

    windows, tasks = shifted(windows, "start", "end"), shifted(tasks, "release", "deadline")
    windows = windows.assign(window_id=windows.index, end=windows["end"].clip(upper=end))
    deadline = end if due_at_end else tasks["deadline"]
    return windows, tasks.assign(task_id=tasks.index.astype("str"), deadline=deadline)


def planned(label: str, name: str, problem: tuple[pd.DataFrame, ...], *options: object) -> dict:
    with tempfile.TemporaryDirectory() as scratch:
        files = []
        for kind, table in zip(("windows", "tasks"), problem, strict=True):
            table.to_parquet(Path(scratch, f"{kind}.parquet"))
            files += [f"--{kind}", Path(scratch, f"{kind}.parquet")]
        rules, out = WORKLOADS / name / "rules.toml", Path(scratch, "run")
        cost = measure(*LIGHTPASS, "schedule", *files, "--scenario", rules, *options, "--out", out)
        record = open_run(out).record
    results = record["results"] | cost._asdict()
    floor = f"(at least {bound_s:,.1f})" if (bound_s := results.get("latency_bound_s")) else ""
    print(
        f"{label:<22}{len(problem[0]):>8,} windows {results['tasks']:>8,} tasks: "
        f"utility {results['utility']:.4f}, gap {results['gap']:.4f}, "
        f"{results['tasks_finished'] / results['tasks']:.1%} finished, "
        f"latency {results['latency_mean_s']:,.1f} s "
        f"{floor}; "
        f"planning {record['timings']['schedule']:.1f} s, "
        f"{cost.cpu_s:.0f} CPU s, {cost.peak_gb:.2f} GB",
        flush=True,
    )
    return results


def known() -> None:
    """Each workload at its time limit, beside its known plan. Takes 3 minutes."""
    for name, limit_s in LIMITS_S.items():
        planned(name, name, tables(name), "--time-limit", limit_s)
        print(
            f"{'  known plan':<22}{json.loads((WORKLOADS / name / 'reference.json').read_text())}"
        )


def long() -> None:
    """`stations`, repeated to fill 13 days, with a 60 s limit."""
    planned("stations, 13 days", "stations", repeated("stations", 13, True), "--time-limit", 60)


def scaling() -> None:
    """`images` for one day and for ten, at a fifth of the default effort. Takes 3 minutes."""
    for label, due_at_end in ("own deadlines", False), ("all due at the end", True):
        small, large = (
            planned(
                label,
                "images",
                repeated("images", days, due_at_end),
                "--set=schedule.generations=20",
            )
            for days in (1, 10)
        )
        print_growth(small, large)


def flown(name: str, days: int, *options: object) -> dict:
    """A mission from its orbits on, with its day's tasks repeated for this many days."""
    tasks, times = pd.read_parquet(MISSIONS / name / "tasks.parquet"), ("release", "deadline")
    copies = [tasks.assign(**{at: tasks[at] + day * DAY for at in times}) for day in range(days)]
    tasks = pd.concat(copies, ignore_index=True)
    with tempfile.TemporaryDirectory() as scratch:
        listed, out = Path(scratch, "tasks.parquet"), Path(scratch, "run")
        (tasks if days == 1 else tasks.assign(task_id=tasks.index.astype("str"))).to_parquet(listed)
        given = MISSIONS / name / "scenario.toml", "--tasks", listed, "--hours", 24 * days
        cost = measure(*LIGHTPASS, "run", *given, "--direct", *options, "--out", out)
        record = open_run(out).record
    results = record["results"] | cost._asdict()
    print(
        f"{name:<8}{results['tasks']:>8,} tasks: utility {results['utility']:.4f}, "
        f"gap {results['gap']:.4f}, {results['links']:,} links; "
        f"planning {record['timings']['schedule']:.1f} s, "
        f"{cost.cpu_s:.0f} CPU s, {cost.peak_gb:.2f} GB",
        flush=True,
    )
    return results


def terminal() -> None:
    """The missions with a real terminal, at 30 s each, beside their known plans."""
    for name in "slew", "duty":
        flown(name, 1, "--time-limit", 30)
        print(f"  known plan {json.loads((MISSIONS / name / 'reference.json').read_text())}")


def terminal_scaling() -> None:
    """The same for one day and for ten, at a fifth of the default effort."""
    for name in "slew", "duty":
        print_growth(*(flown(name, days, "--set=schedule.generations=20") for days in (1, 10)))


def print_growth(small: dict, large: dict) -> None:
    tasks, cpu, memory = (large[key] / small[key] for key in ("tasks", "cpu_s", "peak_gb"))
    print(f"  {tasks:.1f} times the tasks: {cpu:.1f} times the CPU, {memory:.1f} times the memory")


if __name__ == "__main__":
    by_name = {part.__name__: part for part in (known, long, scaling, terminal, terminal_scaling)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(by_name)}; by default, all")
    chosen = parser.parse_args().parts or by_name
    if not WORKLOADS.is_dir():
        sys.exit(f"Skipped: {WORKLOADS} is absent")
    planned("compiling", "geo", tables("geo"), "--set=schedule.generations=10")
    for part in map(by_name.__getitem__, chosen):
        print(f"\n{part.__name__}: {part.__doc__}", flush=True)
        part()
