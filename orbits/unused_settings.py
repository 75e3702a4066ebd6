"""Warnings of laser settings that apply to none of a scenario's receivers."""

import pandas as pd

from ..data.messages import warn
from ..data.scenario.link import Terminal
from ..data.scenario.model import Scenario

_STATION_COLUMNS = ["group", "optical", "sun_exclusion_deg"]


def warn_of_unused_laser_settings(satellites: pd.DataFrame, scenario: Scenario) -> None:
    usable = satellites.loc[satellites["status"] != "excluded"]
    stations = usable.loc[usable["role"] == "station"]
    has_laser_links = bool((usable["role"] == "relay").any())
    for number, members in stations.reindex(columns=_STATION_COLUMNS).groupby("group"):
        group = scenario.stations[int(str(number))]
        optical = members["optical"].astype(float).fillna(float(group.optical)) == 1
        has_laser_links |= bool(optical.any())
        own_unused = (members["sun_exclusion_deg"].astype(float)[~optical] > 0).any()
        if own_unused or (group.sun_exclusion_deg and not optical.any()):
            warn(f"stations.{number}: sun_exclusion_deg applies only to a station that is optical")
    if has_laser_links or stations.empty:
        return
    keys = ["hardware.laser_duty"] if scenario.hardware.laser_duty else []
    for number, group in enumerate(scenario.imagers):
        keys += [f"imagers.{number}.terminal"] if group.terminal != Terminal() else []
        keys += [f"imagers.{number}.laser_duty"] if group.laser_duty else []
    if keys:
        warn(
            f"{', '.join(keys)}: applies to no receiver, as all of them are radio stations."
            " For laser links to the ground, give the stations optical = true."
        )
