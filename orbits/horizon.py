"""When a run starts."""

from collections.abc import Iterable
from datetime import datetime, timedelta
from statistics import median, median_high

import pandas as pd

from ..data.scenario.model import Scenario
from .ephemerides.ephemeris import UNIX_EPOCH


def horizon_start(scenario: Scenario, satellites: pd.DataFrame) -> datetime:
    """The scenario's start or, if it has none, the one that suits the imagers' elements."""
    if scenario.start is not None:
        return scenario.start
    return suited_start(satellites.loc[satellites["role"] == "imager"])


def suited_start(satellites: pd.DataFrame) -> datetime:
    """The time by which half the ephemerides have begun or, with none, the epochs' start."""
    if "ephemeris" not in satellites or not (tabulated := satellites["ephemeris"].notna()).any():
        return start_for(satellites["epoch"].dropna())
    return median_high(satellites.loc[tabulated, "epoch"]).to_pydatetime()


def start_for(epochs: Iterable[datetime]) -> datetime:
    """The median epoch, rounded up to the hour."""
    hours = -(-median(epoch.timestamp() for epoch in epochs) // 3600)
    return UNIX_EPOCH + timedelta(hours=hours)
