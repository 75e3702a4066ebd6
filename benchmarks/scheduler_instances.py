"""Scheduling problems made from orbits, of the same three kinds as the reference instances."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from lightpass.data import Scenario, load_scenario
from lightpass.orbits import load_satellites
from lightpass.scheduler import make_tasks
from lightpass.visibility import find_windows


class Instance(NamedTuple):
    windows: pd.DataFrame
    tasks: pd.DataFrame
    scenario: Scenario

    def scheduled(self, seed: int | None = None, **settings: object) -> "Instance":
        """The same problem, with other [schedule] settings."""
        schedule = self.scenario.schedule.model_copy(update=settings)
        update = {"schedule": schedule, "seed": self.scenario.seed if seed is None else seed}
        return self._replace(scenario=self.scenario.model_copy(update=update))


def paper(seed: int, overrides: dict | None = None) -> Instance:
    scenario = load_scenario("paper", {"seed": seed} | (overrides or {}))
    windows = find_windows(load_satellites(scenario), scenario)
    return Instance(windows, make_tasks(windows, scenario), scenario)


def overloaded(seed: int) -> Instance:
    """Routine tasks are half as large again."""
    return paper(seed, {"tasks.routine_load": [1.2, 1.5]})


def contended(seed: int) -> Instance:
    """36 imagers in close formation, for six hours."""
    random = np.random.default_rng(seed)
    orbit = {"altitude_km": 700, "inclination_deg": 97.8}
    orbits = [
        orbit | {"name": f"I{number:02}", "raan_deg": raan_deg, "anomaly_deg": anomaly_deg}
        for number, (raan_deg, anomaly_deg) in enumerate(random.uniform(0, [3, 12], (36, 2)))
    ]
    terminal = load_scenario("paper").imagers[0].terminal.model_dump()
    return paper(seed, {"hours": 6, "imagers": [{"orbits": orbits, "terminal": terminal}]})
