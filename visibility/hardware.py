"""What each satellite and site carries: its own setting, or else its group's."""

import numpy as np

from ..data import Scenario
from .motion.fleet import Fleet


def own_or_group(fleet: Fleet, scenario: Scenario, setting: str) -> np.ndarray:
    """The setting for each member of the fleet, or NaN where nothing sets it."""
    satellites, rows = fleet.satellites, fleet.rows
    values = np.full(fleet.size, np.nan)
    if fleet.role in ("imager", "relay"):
        groups = dict(enumerate(scenario.groups(fleet.role)))
    else:
        groups = scenario.site_groups(fleet.role)
    for number, group in groups.items():
        if (usual := getattr(group, setting, None)) is not None:
            values[satellites["group"].to_numpy()[rows] == number] = usual
    own = satellites[setting].to_numpy(float)[rows] if setting in satellites else values
    return np.where(np.isnan(own), values, own)


def relay_terminals(scenario: Scenario, group: int) -> int:
    return scenario.relays[group].terminals or scenario.hardware.relay_terminals
