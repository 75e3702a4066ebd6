"""What each satellite and site carries: its own setting, or else its group's."""

import numpy as np
import pandas as pd

from ..data import Scenario


def own_or_group(rows: pd.DataFrame, scenario: Scenario, setting: str) -> np.ndarray:
    """The setting for each row of the satellites table, or NaN where nothing sets it."""
    groups = {role: scenario.site_groups(role) for role in ("station", "gateway")}
    groups |= {role: dict(enumerate(scenario.groups(role))) for role in ("imager", "relay")}
    places = zip(rows["role"].tolist(), rows["group"].tolist(), strict=True)
    usual = np.array([getattr(groups[r].get(n), setting, None) for r, n in places], float)
    own = rows[setting].to_numpy(float) if setting in rows else usual
    return np.where(np.isnan(own), usual, own)


def relay_terminals(scenario: Scenario, group: int) -> int:
    return scenario.relays[group].terminals or scenario.hardware.relay_terminals
