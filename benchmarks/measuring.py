"""What the benchmarks of windows share: the cost of a process, and the error of a table."""

import os
import subprocess
import sys
import time
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

ROOT = Path(__file__).parents[1]
sys.path.insert(0, str(ROOT / "tests"))
from support.geometry import offsets_s  # noqa: E402

PEERS_PYTHON = ROOT / ".venv-peers" / "bin" / "python"
LIGHTPASS = [sys.executable, "-m", "lightpass.cli"]
FLEET_START = "2026-04-27T12:00:00+00:00"
CHECKED_PAIRS = 200


class Cost(NamedTuple):
    cpu_s: float
    wall_s: float
    peak_gb: float
    printed: str


def measure(*command: object) -> Cost:
    began_s = time.perf_counter()
    with subprocess.Popen(
        list(map(str, command)), stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
    ) as process:
        printed = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"Failed: {' '.join(map(str, command))}")
    cpu_s = usage.ru_utime + usage.ru_stime
    return Cost(cpu_s, time.perf_counter() - began_s, usage.ru_maxrss * 1024 / 1e9, printed)


def cheapest(repeats: int, *command: object) -> Cost:
    return min(measure(*command) for _ in range(repeats))


def engine(name: str) -> list[object]:
    """The start of the command that runs one of the scripts in engines/."""
    python = sys.executable if name == "lightpass" else PEERS_PYTHON
    return [python, ROOT / "benchmarks" / "engines" / f"run_{name}.py"]


def some_pairs(satellites: pd.DataFrame, receiver: str) -> set[tuple[str, str]]:
    random = np.random.default_rng(1)
    ends = (satellites.loc[satellites["role"] == role, "id"] for role in ("imager", receiver))
    return set(zip(*(random.choice(ids, CHECKED_PAIRS) for ids in ends), strict=True))


def accuracy(windows: pd.DataFrame, truth: dict[tuple, np.ndarray], start: datetime) -> str:
    """How a table compares with some pairs' true windows, in seconds from the start."""
    by_pair = windows.groupby(["imager", "relay"]).indices
    found_s, errors_s, missed = offsets_s(windows, start), [], 0
    for pair, spans_s in truth.items():
        own_s = found_s[by_pair.get(pair, [])]
        for start_s, end_s in spans_s:
            meeting_s = own_s[(own_s[:, 0] < end_s) & (own_s[:, 1] > start_s)]
            if len(meeting_s):
                errors_s += [abs(meeting_s.min() - start_s), abs(meeting_s.max() - end_s)]
            else:
                missed += 1
    median_ms, p99_ms, worst_ms = 1000 * np.percentile(errors_s, [50, 99, 100])
    return (
        f"{len(windows):>9,} windows; missed {missed} of {missed + len(errors_s) // 2:,}; "
        f"edges off by {median_ms:.3f} / {p99_ms:.3f} / {worst_ms:.3f} ms (median / 99% / most)"
    )
