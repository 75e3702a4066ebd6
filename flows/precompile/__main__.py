"""The sample problems. Each process imports only the part that it compiles."""

import gc
import os
import sys

import numpy as np
import pandas as pd

from ...data import Scenario, load_scenario
from ..children import exit_with_parent

_IMAGERS, _RELAYS, _TASKS, _WINDOWS = 3, 3, 24, 120


def precompile_geometry(scenario: Scenario) -> None:
    from ...orbits import load_satellites
    from ...visibility import find_windows, window_statistics

    demo = load_scenario("demo").model_copy(update={"link": scenario.link})
    window_statistics(find_windows(load_satellites(demo), demo, workers=1))


def precompile_planning(scenario: Scenario) -> None:
    """Plan too much data for too few relays, so that the search does not stop at its first plan."""
    from ...scheduler import solve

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
    exit_with_parent()
    gc.disable()  # the compiler makes many objects that last, and this process is short
    part, rules = sys.argv[1:]
    precompile = {"geometry": precompile_geometry, "planning": precompile_planning}[part]
    precompile(Scenario.model_validate_json(rules))
    os._exit(0)  # the run is waiting, and there is nothing to tidy up
