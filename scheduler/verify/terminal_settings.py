"""What the rules for real terminals ask of each window, from its columns or from the scenario."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ...data import Scenario
from .violations import Violation


def _group_values(scenario: Scenario) -> dict[tuple[str, str], set[float]]:
    """For each rule that is on and each of its columns, the values that the groups give."""
    values = {}
    if scenario.limits_slew:
        values["slew", "slew_deg_s"] = {group.terminal.slew_deg_s for group in scenario.imagers}
    if scenario.limits_duty:
        usual = scenario.hardware.laser_duty
        duties = [group.laser_duty or usual for group in scenario.imagers] or [usual]
        values["duty", "duty_on_s"] = {duty.on_s if duty else np.inf for duty in duties}
        values["duty", "duty_period_s"] = {duty.period_s if duty else np.inf for duty in duties}
    if scenario.has_turnarounds:
        rests_s = {group.turnaround_s for group in scenario.relays}
        for group in scenario.stations:
            own_s = [site.turnaround_s for site in group.sites] if group.sites else [None]
            rests_s |= {group.turnaround_s if rest_s is None else rest_s for rest_s in own_s}
        values["turnaround", "turnaround_s"] = rests_s
    return values


def columns_in_force(scenario: Scenario) -> list[str]:
    """A column of one of these names is the user's own unless the scenario has its rule."""
    names = [name for _, name in _group_values(scenario)]
    names += ["laser"] if scenario.limits_slew or scenario.limits_duty else []
    return names + (["pointing_km"] if scenario.limits_slew else [])


def unchecked_rules(present: list[str], scenario: Scenario) -> Iterator[Violation]:
    """One violation for each rule that windows with only the `present` columns leave open."""
    causes = {
        rule: f"the windows have no {name}, and the scenario's groups disagree on it"
        for (rule, name), values in _group_values(scenario).items()
        if name not in present and len(values) > 1
    }
    if scenario.limits_slew and "pointing_km" not in present:
        causes["slew"] = "the windows have no pointing_km"
    for rule, cause in causes.items():
        yield Violation(rule, f"cannot be checked, as {cause}")


def terminal_settings(windows: pd.DataFrame, scenario: Scenario) -> pd.DataFrame:
    """The `columns_in_force` of each window. NaN is no limit, or one that cannot be checked."""
    settings = pd.DataFrame(index=windows.index)
    duty = scenario.hardware.laser_duty
    for_null = {"duty_on_s": duty.on_s, "duty_period_s": duty.period_s} if duty else {}
    for (_, name), values in _group_values(scenario).items():
        if name in windows:
            settings[name] = windows[name].astype(float).fillna(for_null.get(name, np.nan))
        else:
            settings[name] = float(min(values)) if len(values) == 1 else np.nan
    settings = settings.replace(np.inf, np.nan)
    if scenario.limits_slew or scenario.limits_duty:
        laser = windows["laser"].astype("boolean").fillna(True) if "laser" in windows else True
        settings["laser"] = laser
    if scenario.limits_slew:
        settings["pointing_km"] = windows.get("pointing_km")
        if "pointing_km" not in windows:
            settings["slew_deg_s"] = np.nan
    return settings
