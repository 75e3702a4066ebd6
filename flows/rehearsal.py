"""Compiling the scheduler on a spare core, while a first run compiles its geometry.

numba compiles one function at a time in a process, but processes share its cache. So a second one
plans a made-up problem under the run's own rules, and the run then finds the kernels ready.
"""

import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import numpy as np
import pandas as pd
from numba.core import event

from ..data import Scenario
from ..data.messages import log
from ..scheduler import solve
from ..visibility.search.threads import available_cores

_IMAGERS, _RELAYS, _TASKS, _WINDOWS = 3, 3, 24, 120


class _Rehearsal(event.Listener):
    """Starts the second process at the first sign of compiling, so later runs pay nothing."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        # The runs of a sweep share threads, which leaves no core to spare.
        alone = threading.current_thread() is threading.main_thread()
        self._may_start = alone and available_cores() > 1
        self.process: subprocess.Popen[bytes] | None = None

    def on_start(self, event: object) -> None:
        if not self._may_start:
            return
        self._may_start = False
        rules = self._scenario.model_dump_json(include={"link", "tasks", "schedule", "hardware"})
        quiet = subprocess.DEVNULL
        # Whatever goes wrong there, the run compiles what it lacks by itself.
        with suppress(OSError):
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, rules],
                stdin=quiet,
                stdout=quiet,
                stderr=quiet,
            )

    def on_end(self, event: object) -> None:
        pass

    def wait(self) -> None:
        self._may_start = False
        if self.process and self.process.poll() is None:
            log.info("Waiting for the scheduler to compile. This happens once per installation.")
            self.process.wait()


@contextmanager
def rehearsing(scenario: Scenario) -> Iterator[Callable[[], None]]:
    """Yield the function to call before planning, which waits for any rehearsal to end."""
    with event.install_listener("numba:compile", _Rehearsal(scenario)) as rehearsal:
        try:
            yield rehearsal.wait
        finally:
            if rehearsal.process:
                rehearsal.process.kill()
                rehearsal.process.wait()


def rehearse(scenario: Scenario) -> None:
    """Plan too much data for too few relays, so that the search cannot stop before it begins."""
    random, origin = np.random.default_rng(0), pd.Timestamp(0, tz="UTC")

    def times(count: int) -> pd.DatetimeIndex:
        return origin + pd.to_timedelta(random.integers(0, 7200, count), "s")

    def ids(prefix: str, kinds: int, count: int) -> list[str]:
        return [f"{prefix}{number % kinds}" for number in random.permutation(count)]

    lasting = pd.Timedelta(seconds=scenario.link.acquisition_s + 300)
    windows = pd.DataFrame(
        {
            "window_id": range(_WINDOWS),
            "imager": ids("I", _IMAGERS, _WINDOWS),
            "relay": ids("R", _RELAYS, _WINDOWS),
            "start": (starts := times(_WINDOWS)),
            "end": starts + lasting,
            "rate_gbps": random.uniform(0.5, 1, _WINDOWS),
        }
    )
    tasks = pd.DataFrame(
        {
            "task_id": ids("T", _TASKS, _TASKS),
            "imager": ids("I", _IMAGERS, _TASKS),
            "priority": random.integers(1, 10, _TASKS),
            "volume_gbit": random.uniform(100, 900, _TASKS),
            "release": (releases := times(_TASKS)),
            "deadline": releases + 8 * lasting,
        }
    )
    brief = {"generations": 4, "population": 6, "time_limit_s": None, "windows": "all"}
    schedule = scenario.schedule.model_copy(update=brief)
    solve(windows, tasks, scenario.model_copy(update={"schedule": schedule}))


if __name__ == "__main__":
    rehearse(Scenario.model_validate_json(sys.argv[1]))
