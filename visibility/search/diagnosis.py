"""Which constraint left a search, or a group of its receivers, with no windows."""

import math

import numpy as np
import pandas as pd

from ...data import InputError, Scenario
from ...data.messages import warn
from ..constraints.conditions import HORIZON_MASK, MASK, RATES, STATION_SUN
from ..motion.fleet import Fleet
from .shards import Search, Shard

_RANGES = ("max_range", RATES)
_SETTINGS = {
    "earth": "Earth blockage (link.grazing_altitude_km = {link.grazing_altitude_km:g})",
    "max_range": "the maximum range (link.max_range_km = {link.max_range_km:g})",
    RATES: "the reach of the slowest mode ({reach_km:,.0f} km)",
    "min_range": "the minimum range (link.min_range_km = {link.min_range_km:g})",
    "max_range_rate": (
        "the maximum range rate (link.max_range_rate_km_s = {link.max_range_rate_km_s:g})"
    ),
    "cone": "the {role}s' cone (terminal.half_angle_deg)",
    "azimuth": "the {role}s' field of regard (terminal.azimuth_range_deg)",
    "elevation": "the {role}s' field of regard (terminal.elevation_range_deg)",
    "sun": "the {role}s' Sun exclusion (terminal.sun_exclusion_deg)",
    "tracking_rate": "the {role}s' tracking rate (terminal.max_tracking_rate_deg_s)",
    HORIZON_MASK: "the horizon mask (horizon_mask)",
    STATION_SUN: "the stations' Sun exclusion (sun_exclusion_deg)",
}


def report_unreached(satellites: pd.DataFrame, search: Search, reached: np.ndarray) -> None:
    """Stop if no receiver was `reached`, and warn of each group of them that was not."""
    scenario, link = search.scenario, search.scenario.link
    groups = search.receivers.assign(reached=reached).groupby(["role", "group"])["reached"].any()
    roles, numbers = satellites["role"], satellites["group"]
    reasons = {}
    for role, number in groups.index[~groups.to_numpy(bool)]:
        own = roles.isin([role, "gateway" if role == "relay" else role]) & (numbers == number)
        why = _why_no_relay if role == "relay" else _why_no_station
        reasons[f"{role}s.{number}"] = why(satellites.loc[own | (roles == "imager")], scenario)
    if not reached.any():
        named = [f"{key}: {why}" if len(reasons) > 1 else why for key, why in reasons.items()]
        raise InputError(f"no windows: {'. '.join(named) or 'there is no usable receiver'}")
    for key, why in reasons.items():
        warn(f"{key} has no windows: {why}")
    if link.rates and search.relays.size:
        reach_km = max(mode.up_to_km for mode in link.rates)
        if reach_km > link.max_range_km:
            warn(
                f"link.rates reach {reach_km:,g} km, but link.max_range_km ends each window at"
                f" {link.max_range_km:,g}"
            )


def _why_no_relay(satellites: pd.DataFrame, scenario: Scenario) -> str:
    whole = Search(satellites, scenario)
    if not _any_pair(whole.imagers, whole.relays):
        return "no imager and relay are distinct objects that are usable at the same time"
    link, names = scenario.link, whole.constraint_names
    any_length = _with_link(scenario, min_duration_s=0, margin=0)
    in_mesh = satellites.loc[satellites["role"] != "gateway"]
    if name := _first_to_leave_none(in_mesh, any_length, names):
        return _blame(satellites, whole, names, name)
    if not any(Search(satellites, any_length).count()):
        return "no relay sees an imager and one of its gateways at the same time"
    return f"every window is shorter than link.min_duration_s = {link.min_duration_s:g}"


def _first_to_leave_none(satellites: pd.DataFrame, scenario: Scenario, names: list[str]) -> str:
    """Add the constraints one at a time, and name the one that takes the last window, if any."""
    for count, name in enumerate(names, 1):
        if not any(Search(satellites, scenario, only=names[:count]).count()):
            return name
    return ""


def _blame(satellites: pd.DataFrame, whole: Search, names: list[str], name: str) -> str:
    role, _, limit = name.partition("_")
    template, link = _SETTINGS.get(name) or _SETTINGS.get(limit, name), whole.scenario.link
    reach_km = whole.modes.reach_km[-1] if whole.modes else math.inf
    why = f"{template.format(link=link, role=role, reach_km=reach_km)} removed every window"
    if earlier := names[: names.index(name)]:
        why += f" that passed the other constraints ({', '.join(earlier)})"
    return why + (_range_advice(satellites, whole.scenario, name) if name in _RANGES else "")


def _range_advice(satellites: pd.DataFrame, scenario: Scenario, name: str) -> str:
    unlimited = _with_link(scenario, max_range_km=math.inf, rates=None, budget=None, margin=0)
    search = Search(satellites, unlimited)

    def extremes_km(shard: Shard) -> tuple[float, float]:
        found = shard.found
        return found.range_min_km.min(initial=math.inf), found.range_max_km.max(initial=0)

    nearest_km, farthest_km = np.array(list(search.run(search.shards, extremes_km, None))).T
    if not farthest_km.any():
        return ". With no limit on the range, other constraints would remove them"
    advice = f". The pairs are {nearest_km.min():,.0f} to {farthest_km.max():,.0f} km apart"
    enough_km = math.ceil(farthest_km.max() / 100) * 100
    return advice + (f", so try link.max_range_km = {enough_km}" if name == "max_range" else "")


def _why_no_station(satellites: pd.DataFrame, scenario: Scenario) -> str:
    any_length = _with_link(scenario, min_duration_s=0, margin=0)
    whole = Search(satellites, scenario)
    names = list(dict.fromkeys(each.name for own in whole.station_constraints for each in own))
    if whole.is_laser.any():
        names += [name for name in whole.constraint_names if name.startswith("imager_")]
    if not (name := _first_to_leave_none(satellites, any_length, names)):
        return f"every pass is shorter than link.min_duration_s = {scenario.link.min_duration_s:g}"
    if name == MASK:
        return "no imager rises above the elevation mask (min_elevation_deg) of a station"
    if name == RATES:
        return "no pass comes within reach of the link's rates; give the stations a rate_gbps"
    return _blame(satellites, whole, names, name)


def _with_link(scenario: Scenario, **changes: object) -> Scenario:
    return scenario.model_copy(update={"link": scenario.link.model_copy(update=changes)})


def _any_pair(imagers: Fleet, relays: Fleet) -> bool:
    return any(
        (
            (relays.identity != imagers.identity[row])
            & (relays.usable_from_s < imagers.usable_until_s[row])
            & (relays.usable_until_s > imagers.usable_from_s[row])
        ).any()
        for row in range(imagers.size)
    )
