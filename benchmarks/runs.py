"""Whole runs: the first of an installation, one from a bare clone, and a megaconstellation's."""

import argparse
import subprocess
import tempfile
from pathlib import Path

from measuring import LIGHTPASS, ROOT, measure

from lightpass.data import open_run

FLEETS = ROOT.parent / "shared" / "elements" / "fleets"
RELEASE = "b38f3a2"
TIME_LIMIT_S = 10
FIRST_RUN_AT_MOST = 8  # times a later one


def first(folder: Path) -> None:
    """Elapsed time of an installation's first `run --direct`, against a later one. Three turns."""
    for turn, scenario in enumerate(3 * ["paper"] + 3 * ["operator"]):
        plan = ["env", f"NUMBA_CACHE_DIR={folder / str(turn)}", *LIGHTPASS, "run", scenario]
        plan += ["--direct", "--fresh", "--out", folder / "runs" / str(turn)]
        cold, *warm = (measure(*plan) for _ in range(3))
        elapsed = ratio(cold.wall_s, min(cost.wall_s for cost in warm))
        cpu = ratio(cold.cpu_s, min(cost.cpu_s for cost in warm))
        print(
            f"{scenario:<9}{elapsed} (target: at most {FIRST_RUN_AT_MOST}x); CPU {cpu}", flush=True
        )


def clone(folder: Path) -> None:
    """Elapsed time of `make run` in a bare clone of HEAD, against one of the release."""
    elapsed_s = []
    for commit in "HEAD", RELEASE:
        checkout, home = folder / commit, folder / f"prefect-{commit}"
        subprocess.run(["git", "clone", "--quiet", ROOT, checkout], check=True)
        subprocess.run(["git", "-C", checkout, "checkout", "--quiet", commit], check=True)
        make = ["env", "-u", "NUMBA_CACHE_DIR", f"PREFECT_HOME={home}", "make", "-C", checkout]
        # An outer make would hand its own ARGS down.
        elapsed_s.append(measure(*make, "run", "ARGS=").wall_s)
    print(ratio(*elapsed_s))


def large(folder: Path) -> None:
    """Starlink x Planet: `run` against `windows`, and the planning under a time limit."""
    if not FLEETS.is_dir():
        print(f"Skipped: {FLEETS} is absent")
        return
    measure(*LIGHTPASS, "run", "demo", "--direct", "--out", folder / "compiling")
    fleets = ["--relays", FLEETS / "starlink.tle", "--imagers", FLEETS / "planet.tle", "--direct"]
    windows = measure(*LIGHTPASS, "windows", *fleets, "--out", folder / "windows")
    run = measure(*LIGHTPASS, "run", *fleets, "--fresh", "--out", folder / "run")
    record = open_run(folder / "run").record
    print(f"{ratio(run.wall_s, windows.wall_s)}, in {run.peak_gb:.2f} GB; {quality(record)}")
    print(", ".join(f"{stage} {took_s:.1f} s" for stage, took_s in record["timings"].items()))

    measure(*LIGHTPASS, "run", *fleets, "--time-limit", TIME_LIMIT_S, "--out", folder / "limited")
    record = open_run(folder / "limited").record
    print(f"limited: {ratio(record['timings']['schedule'], TIME_LIMIT_S)}; {quality(record)}")


def ratio(own_s: float, other_s: float) -> str:
    return f"{own_s:.1f} s against {other_s:.1f} s: {own_s / other_s:.2f}x"


def quality(record: dict) -> str:
    return "utility {utility:.4f} of at most {bound:.4f}".format_map(record["results"])


if __name__ == "__main__":
    by_name = {part.__name__: part for part in (first, clone, large)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(by_name)}; by default, all")
    for part in map(by_name.__getitem__, parser.parse_args().parts or by_name):
        print(f"\n{part.__name__}: {part.__doc__}", flush=True)
        with tempfile.TemporaryDirectory() as scratch:
            part(Path(scratch))
