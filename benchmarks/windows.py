"""The window engine beside other engines, and its scaling. Run it on an idle machine.

    make benchmark-windows ARGS="peers stations process threads scaling large"

All but `peers` read real fleets from ../shared/elements/fleets, or from --fleets.
"""

import argparse
import math
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import FLEET_START, LIGHTPASS, ROOT, accuracy, cheapest, engine, measure, some_pairs
from stations import stations

from lightpass.data import Scenario, load_scenario, open_run
from lightpass.orbits import load_satellites
from lightpass.orbits.propagation.propagator import satrecs
from lightpass.visibility import find_windows
from support.geometry import BruteForce

PAPER_START = "2025-03-20T04:00:00+00:00"
PROCESS_AT_LEAST = 10  # times as fast as lox-space
EARTH_ONLY = {"link.max_range_km": math.inf, "link.grazing_altitude_km": 0}


def scenario_of(imagers: Path, relays: Path, start: str, overrides: dict) -> Scenario:
    groups = {"imagers": [{"file": imagers}], "relays": [{"file": relays}]}
    return load_scenario(overrides={"start": start} | groups | overrides)


def windows_command(imagers: Path, relays: Path, out: Path, overrides: dict) -> list[object]:
    settings = [f"--set={key}={value}" for key, value in overrides.items()]
    files = ["--imagers", imagers, "--relays", relays, "--out", out, "--fresh", "--overwrite"]
    return [*LIGHTPASS, "windows", "--start", FLEET_START, *files, *settings]


def first_satellites(source: Path, count: int, folder: Path) -> Path:
    path = folder / f"{source.stem}-{count}.tle"
    path.write_text("\n".join(source.read_text().splitlines()[: 3 * count]))
    return path


def accuracy_check(scenario: Scenario) -> Callable[[pd.DataFrame], str]:
    """Search some pairs by brute force, and return what compares a table with the result."""
    satellites = load_satellites(scenario)
    records = dict(zip(satellites["id"], satrecs(satellites), strict=True))
    truth = {
        (a, b): BruteForce(records[a], records[b], scenario.start, 24, scenario.link).windows(1)
        for a, b in some_pairs(satellites, "relay")
    }
    return lambda windows: accuracy(windows, truth, scenario.start)


def peers(folder: Path, _fleets: Path) -> None:
    """9 x 600 pairs for 24 h, Earth blockage only: warm CPU time, propagation included."""
    imagers, relays = folder / "imagers.tle", folder / "relays.tle"
    measure(*LIGHTPASS, "elements", "paper", "--only", "imagers", "--out", imagers)
    measure(*LIGHTPASS, "elements", "paper", "--only", "relays", "--out", relays)
    compare = accuracy_check(scenario_of(imagers, relays, PAPER_START, EARTH_ONLY))
    cpu_s, out = {}, folder / "found.parquet"
    for name, repeats in ("lightpass", 9), ("lox", 3), ("tatc", 1):
        cost = measure(*engine(name), imagers, relays, PAPER_START, 24, out, repeats)
        cpu_s[name] = float(cost.printed)
        ratio = cpu_s[name] / cpu_s["lightpass"]
        print(f"{name:<10}{cpu_s[name]:7.3f} s {ratio:6.1f}x {compare(pd.read_parquet(out))}")

    plan = [*LIGHTPASS, "run", "paper", "--direct", "--fresh", "--out", folder / "paper"]
    cost = cheapest(3, *plan)
    print(
        f"`run paper --direct`: {cost.cpu_s:.1f} CPU s, {cost.wall_s:.1f} s, "
        f"{cost.cpu_s / cpu_s['lox']:.2f} times the CPU of lox-space's windows"
    )


def process(folder: Path, fleets: Path) -> None:
    """100 x 651 real satellites: CPU time of the whole process, start-up and Parquet included."""
    imagers = first_satellites(fleets / "resource.tle", 100, folder)
    relays, theirs = fleets / "oneweb_month_old.tle", folder / "lox.parquet"
    compare = accuracy_check(scenario_of(imagers, relays, FLEET_START, EARTH_ONLY))
    own_command = windows_command(imagers, relays, folder / "ours", EARTH_ONLY)

    def own_times_s() -> list[float]:
        return [measure(*own_command).cpu_s for _ in range(3)]

    # A shared machine's speed drifts, so each of theirs is set against ours on either side of it.
    ratios, after_s = [], own_times_s()
    for _ in range(5):
        lox = measure(*engine("lox"), imagers, relays, FLEET_START, 24, theirs, 1)
        before_s, after_s = after_s, own_times_s()
        own_s = np.median(before_s + after_s)
        ratios.append(lox.cpu_s / own_s)
        print(f"{own_s:.2f} s against {lox.cpu_s:.1f} s: {ratios[-1]:.1f}x", flush=True)
    print(f"{np.median(ratios):.1f}x in the median (target: at least {PROCESS_AT_LEAST}x)")
    tables = open_run(folder / "ours").table("windows"), pd.read_parquet(theirs)
    for name, table in zip(("lightpass", "lox"), tables, strict=True):
        print(f"{name:<10}{compare(table)}")


def threads(folder: Path, fleets: Path) -> None:
    """Elapsed time of `find_windows` on one thread and on two."""
    imagers = first_satellites(fleets / "resource.tle", 100, folder)
    real = scenario_of(imagers, fleets / "oneweb_month_old.tle", FLEET_START, EARTH_ONLY)
    for name, scenario in (("100 x 651", real), ("paper", load_scenario("paper"))):
        satellites, elapsed_s = load_satellites(scenario), []
        for workers in (1, 2) * 15:
            began_s = time.perf_counter()
            find_windows(satellites, scenario, workers=workers)
            elapsed_s.append(time.perf_counter() - began_s)
        # A shared machine's speed drifts, so each run is set against the one next to it.
        one_s, two_s = np.reshape(elapsed_s, (-1, 2)).T
        low, middle, high = np.percentile(one_s / two_s, [25, 50, 75])
        print(f"{name:<10}{middle:.2f}x in the median, with quartiles {low:.2f} and {high:.2f}")


def scaling(folder: Path, fleets: Path) -> None:
    """CPU time of the geometry's whole process, less that of a run with next to no work."""

    def cpu_s(imagers: int, relays: int, hours: int) -> float:
        files = (
            first_satellites(fleets / name, count, folder)
            for name, count in (("planet.tle", imagers), ("starlink.tle", relays))
        )
        return measure(*windows_command(*files, folder / "run", {"hours": hours})).cpu_s

    # A short job's best time would be luckier than a long one's, so these are means, taken in turn.
    idle, base = (5, 5, 24), (136, 1000, 24)
    larger = {"pairs": (136, 10_000, 24), "horizon": (136, 1000, 240)}
    cpu_s(*idle)  # in case the kernels need compiling
    times_s = defaultdict(list)
    for tenfold in 2 * list(larger.values()):
        for job in idle, base, tenfold, base:
            times_s[job].append(cpu_s(*job))
    mean_s = {job: np.mean(runs_s) for job, runs_s in times_s.items()}
    print(f"136 x 1,000 for 24 h: {mean_s[base]:.1f} s, of which start-up is {mean_s[idle]:.1f} s")
    for name, job in larger.items():
        net = (mean_s[job] - mean_s[idle]) / (mean_s[base] - mean_s[idle])
        print(f"Ten times the {name}: {mean_s[job] / mean_s[base]:.1f}x, {net:.1f}x less start-up")


def large(folder: Path, fleets: Path) -> None:
    """Starlink x Planet for 24 h, streamed to Parquet."""
    for bounds in ("fixed", "data"):
        files = fleets / "planet.tle", fleets / "starlink.tle", folder / "run"
        cost = measure(*windows_command(*files, {"quality.bounds": bounds}))
        run = open_run(folder / "run")
        print(
            f"{bounds:<6}{run.record['results']['geometry']['windows']:,} windows, "
            f"{run.path('windows').stat().st_size / 1e9:.1f} GB on disk: {cost.cpu_s:.0f} CPU s, "
            f"{cost.wall_s:.0f} s, {cost.peak_gb:.2f} GB of memory"
        )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (peers, stations, process, threads, scaling, large)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; by default, all")
    parser.add_argument("--fleets", type=Path, default=ROOT.parent / "shared/elements/fleets")
    arguments = parser.parse_args()
    for chosen in arguments.parts or parts:
        print(f"\n{chosen}: {parts[chosen].__doc__}", flush=True)
        if chosen != "peers" and not arguments.fleets.is_dir():
            print(f"Skipped: there are no fleets in {arguments.fleets}")
            continue
        # A command inherits its parent's peak memory, so each part gets a new parent.
        with tempfile.TemporaryDirectory() as scratch, ProcessPoolExecutor(1) as pool:
            pool.submit(parts[chosen], Path(scratch), arguments.fleets).result()
