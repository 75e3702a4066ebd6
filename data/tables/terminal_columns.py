"""Which of the windows table's columns a scenario's rules for terminals call for."""

import pandas as pd

from ..scenario.model import Scenario

TERMINAL_COLUMNS = [
    "laser",
    "slew_deg_s",
    "duty_on_s",
    "duty_period_s",
    "turnaround_s",
    "pointing_km",
]


def terminal_columns(scenario: Scenario) -> list[str]:
    rules = {
        "laser": scenario.limits_slew or scenario.limits_duty,
        "slew_deg_s": scenario.limits_slew,
        "duty_on_s": scenario.limits_duty,
        "duty_period_s": scenario.limits_duty,
        "turnaround_s": scenario.has_turnarounds,
        "pointing_km": scenario.limits_slew,
    }
    return [name for name, is_on in rules.items() if is_on]


def radio_ids(satellites: pd.DataFrame, scenario: Scenario) -> set[str]:
    """The stations that are not optical. Every other receiver takes a laser link."""
    stations = satellites.loc[satellites["role"] == "station"]
    usual = stations["group"].map(dict(enumerate(group.optical for group in scenario.stations)))
    own = stations.reindex(columns=["optical"])["optical"].astype("boolean")
    return set(stations.loc[~own.fillna(usual.astype("boolean")).fillna(False), "id"])
