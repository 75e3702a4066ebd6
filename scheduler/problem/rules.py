"""The rules of a plan, resolved once from the scenario and the window table's own columns.

Planners, bounds and the handover all read the rules from here. The verifier does not, so that it
can catch a mistake here too.
"""

from dataclasses import dataclass
from enum import StrEnum
from operator import attrgetter

import numpy as np
import pandas as pd

from ...data import Scenario
from ...data.messages import count, warn
from ...data.microseconds import ceil_us, floor_us
from ...data.tables.parquet import TableSource, column_names, read_batches

# The columns in which a window may override the scenario, each with the setting that it overrides.
_SETTING_OF_COLUMN = {
    "acquisition_s": "link.acquisition_s",
    "terminals": "hardware.relay_terminals",
    "storage_gbit": "hardware.imager_storage_gbit",
}


class Rule(StrEnum):
    """The rules that the paper does not have, as a refusal names them."""

    HELD_LINKS = "link.hold"
    STORAGE = "on-board storage (hardware.imager_storage_gbit)"
    RATE_STEPS = "rates by range (rate_steps)"
    OWN_ACQUISITION = "a receiver's own acquisition_s"
    WHOLE_TASKS = "whole tasks (tasks.whole)"
    TERMINALS = "several terminals (hardware.relay_terminals)"
    SHARED_FIXED_LINKS = "fixed links on a receiver of several terminals"
    SOONEST = 'schedule.pick = "soonest"'


@dataclass(frozen=True)
class SatelliteLimit:
    """A limit that each satellite has, such as its storage, though its windows state it.

    The windows of one satellite may disagree. A plan then keeps to the `least` of their values,
    which is legal in all of them, and a bound allows the `most`, which covers every legal plan.
    """

    usual: float
    own: pd.DataFrame  # `least` and `most`, by satellite

    def least(self, satellites: list[str] | pd.Series) -> np.ndarray:
        return self.own["least"].reindex(satellites).to_numpy(float, na_value=self.usual)

    def most(self, satellites: list[str] | pd.Series) -> np.ndarray:
        return self.own["most"].reindex(satellites).to_numpy(float, na_value=self.usual)


@dataclass(frozen=True)
class Rules:
    hold: bool
    acquisition_us: int  # unless a window has its own
    guard_us: int
    min_slice_gbit: float
    terminals: SatelliteLimit  # of each relay or station
    storage_gbit: SatelliteLimit  # of each imager


def resolve_rules(windows: TableSource, scenario: Scenario) -> Rules:
    return Rules(
        hold=scenario.link.hold,
        acquisition_us=int(floor_us(scenario.link.acquisition_s)),
        guard_us=int(ceil_us(scenario.link.guard_s)),
        min_slice_gbit=min_slice_gbit(scenario),
        terminals=_satellite_limit(windows, scenario, "relay", "terminals"),
        storage_gbit=_satellite_limit(windows, scenario, "imager", "storage_gbit"),
    )


def window_setting(windows: pd.DataFrame, column: str, scenario: Scenario) -> np.ndarray:
    """Each window's own value in this column, or the scenario's where it has none."""
    usual = attrgetter(_SETTING_OF_COLUMN[column])(scenario)
    if column not in windows:
        return np.full(len(windows), usual, float)
    return windows[column].to_numpy(float, na_value=usual)


def is_frozen_copy(windows: pd.DataFrame) -> np.ndarray:
    """Which rows a rolling run added for its frozen links.

    The run that planned such a link has judged its window, so no margin or ranking applies again.
    """
    if "opened_by" not in windows:
        return np.zeros(len(windows), bool)
    return windows["opened_by"].isin(["frozen"]).to_numpy()


def min_slice_gbit(scenario: Scenario) -> float:
    """A slice on a held link needs no acquisition of its own, and so has no minimum."""
    return 0 if scenario.link.hold else scenario.schedule.min_slice_gbit


def are_whole(tasks: pd.DataFrame, scenario: Scenario) -> pd.Series:
    """Each task's own `whole`, or the scenario's where it has none."""
    given = tasks.get("whole", pd.Series(pd.NA, tasks.index))
    return given.astype("boolean").fillna(scenario.tasks.whole).astype(bool)


def _satellite_limit(
    windows: TableSource, scenario: Scenario, role: str, column: str
) -> SatelliteLimit:
    usual, present = attrgetter(_SETTING_OF_COLUMN[column])(scenario), column_names(windows)
    if column not in present:
        return SatelliteLimit(usual, pd.DataFrame(columns=["least", "most"], dtype=float))
    text, parts = [name for name in (role, "opened_by") if name in present], []
    for batch in read_batches(windows, [column, *text], categorical=text):
        values = pd.Series(window_setting(batch, column, scenario), batch.index)
        frozen = pd.Series(is_frozen_copy(batch), batch.index, name="frozen")
        own = values.groupby([frozen, batch[role]], observed=True)
        parts.append(own.agg(least="min", most="max").reset_index().astype({role: "str"}))
    if not parts:
        return SatelliteLimit(usual, pd.DataFrame(columns=["least", "most"], dtype=float))
    # The copy of a frozen link's window has the limit of an earlier run, so it counts only for a
    # satellite that has no other window.
    found = pd.concat(parts).groupby(["frozen", role]).agg({"least": "min", "most": "max"})
    found = found.droplevel("frozen")
    found = found.loc[~found.index.duplicated()]
    if len(varying := found.loc[found["least"] < found["most"]]):
        name, (least, most) = varying.index[0], varying.iloc[0]
        warn(
            f"The windows of {count(len(varying), role)} disagree on {column}: those of {name} "
            f"give {least:g} to {most:g}, where an empty cell stands for the scenario's {usual:g}. "
            "The plan keeps to the least, and the bound allows the most."
        )
    return SatelliteLimit(usual, found)
