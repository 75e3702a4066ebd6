"""The rules of a real terminal: slews, duty cycles, turnarounds, and no link while imaging.

Each comes to the scheduler as a column of the windows or the tasks. A column counts only if the
scenario turns its rule on, so that a user's own column of the same name keeps its meaning.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...data import InputError, Scenario
from ...data.kernels.records import Array
from ...data.messages import warn
from ...data.microseconds import ceil_us, floor_us, unix_microseconds
from ...data.tables.parquet import TableSource, column_names
from .limits import SatelliteLimit, read_limit
from .records import US, Terminal

# Half a turn then takes two days. Far slower, and times would overflow.
_SLOWEST_DEG_S = 0.001


@dataclass(frozen=True)
class TerminalRules:
    slew_deg_s: SatelliteLimit  # by imager
    duty_on_s: SatelliteLimit
    duty_period_s: SatelliteLimit
    laser: SatelliteLimit  # by receiver: 1 for a laser, 0 for a radio
    turnaround_s: SatelliteLimit

    def turnarounds_us(self, relays: list[str] | pd.Series) -> np.ndarray:
        return ceil_us(self.turnaround_s.most(relays))

    def records(self, imagers: list[str], relays: list[str]) -> Array[Terminal]:
        """One for each imager, and then one for each relay."""
        records = Terminal.zeros(len(imagers) + len(relays))
        of_imager, of_relay = records[: len(imagers)], records[len(imagers) :]
        of_imager["slew_us_per_rad"] = US / np.radians(self.slew_deg_s.least(imagers))
        on_s, period_s = self.duty_on_s.least(imagers), self.duty_period_s.least(imagers)
        limited = on_s < period_s
        of_imager["duty_on_us"] = floor_us(np.where(limited, on_s, 0))
        of_imager["duty_period_us"] = ceil_us(np.where(limited, period_s, 0))
        of_relay["laser"] = self.laser.most(relays) > 0
        of_relay["turnaround_us"] = self.turnarounds_us(relays)
        return records


def resolve_terminals(windows: TableSource, scenario: Scenario) -> TerminalRules:
    present, usual_duty = column_names(windows), scenario.hardware.laser_duty
    slews, duties = scenario.limits_slew, scenario.limits_duty
    if slews and "pointing_km" not in present:
        raise InputError(
            "terminal.slew_deg_s needs to know where each window points, and these windows have "
            "no pointing_km. Find them with Lightpass under this scenario, or leave slew_deg_s out "
            "and make link.guard_s long enough for any slew."
        )
    if (slews or duties) and scenario.stations and "laser" not in present:
        warn("These windows have no `laser` column, so every link counts as a laser link.")

    def limit(
        is_on: bool, role: str, column: str, blank: float, groups: Iterable[float]
    ) -> SatelliteLimit:
        if not is_on:
            return SatelliteLimit(blank)
        if column not in present:
            if len(values := set(groups) or {blank}) > 1:
                raise InputError(
                    f"the scenario's groups differ in {column}, and the windows have no such "
                    f"column to say which {role} has which. Add it, or give all the same value."
                )
            return SatelliteLimit(values.pop())
        found = read_limit(windows, role, column, blank)
        if len(found.varying):
            raise InputError(f"{found.disagreement(role, column)}. Each must have one value.")
        return found

    def duty(field: str) -> SatelliteLimit:
        values = [getattr(g.laser_duty or usual_duty, field, math.inf) for g in scenario.imagers]
        blank = getattr(usual_duty, field, math.inf)
        return limit(duties, "imager", f"duty_{field}", blank, values)

    turnarounds_s = [group.turnaround_s for group in (*scenario.relays, *scenario.stations)]
    turnarounds_s += [
        site.turnaround_s
        for group in scenario.stations
        for site in group.sites or ()
        if site.turnaround_s is not None
    ]
    rates_deg_s = [group.terminal.slew_deg_s for group in scenario.imagers]
    slew_deg_s = limit(slews, "imager", "slew_deg_s", math.inf, rates_deg_s)
    if min([slew_deg_s.usual, *slew_deg_s.own["least"]]) < _SLOWEST_DEG_S:
        raise InputError(f"slew_deg_s must be at least {_SLOWEST_DEG_S}")
    return TerminalRules(
        slew_deg_s=slew_deg_s,
        duty_on_s=duty("on_s"),
        duty_period_s=duty("period_s"),
        laser=limit(slews or duties, "relay", "laser", 1, []),
        turnaround_s=limit(scenario.has_turnarounds, "relay", "turnaround_s", 0, turnarounds_s),
    )


def picture_times(tasks: pd.DataFrame, scenario: Scenario) -> pd.DataFrame:
    """When each `satellite` takes the picture of a task, and so can hold no link."""
    imaging_s = np.zeros(len(tasks))
    if not scenario.hardware.link_while_imaging:
        given = tasks.get("imaging_s", pd.Series(np.nan, tasks.index))
        imaging_s = pd.to_numeric(given, errors="coerce").to_numpy(float, na_value=np.nan)
        imaging_s = np.where(given.isna(), scenario.tasks.imaging_s, imaging_s)
        if not (good := np.isfinite(imaging_s) & (imaging_s >= 0)).all():
            task_id = tasks["task_id"].iloc[good.argmin()]
            raise InputError(f"task {task_id}: its imaging_s must be a number of at least 0")
    tasks = tasks.loc[imaging_s > 0]
    release = tasks.loc[:, "release"]
    return pd.DataFrame(
        {
            "satellite": tasks["imager"].to_numpy(),
            "start_us": unix_microseconds(release) - ceil_us(imaging_s[imaging_s > 0]),
            "end_us": unix_microseconds(release, round_up=True),
        }
    )
