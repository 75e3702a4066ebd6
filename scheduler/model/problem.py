"""A scheduling problem: the tasks, the windows that each can use, and the rules."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ...data import InputError, Scenario
from ...data.kernels.records import Array
from ...data.scenario.schedule import ScheduleSettings
from ...data.tables.parquet import TableSource, conform
from ...data.tables.schemas import SCHEMAS
from .options import link_options, within_reason
from .reading import read_windows
from .records import US, Task, Window, positions, to_microseconds

_TASK_COLUMNS = ("task_id", "imager", "priority", "volume_gbit", "release", "deadline")
# Slices carry something even when the scenario sets no minimum.
_SMALLEST_SLICE_GBIT = 1e-6


@dataclass(frozen=True)
class Problem:
    """Tasks are numbered in order of release. `table` holds their rows in that order."""

    table: pd.DataFrame
    tasks: Array[Task]
    windows: Array[Window]
    options: Array[int]
    spare_windows: Array[Window]
    terminals: list[str]
    imagers: int
    fixed: pd.DataFrame
    acquisition_us: int
    guard_us: int
    settings: ScheduleSettings

    @cached_property
    def total_worth(self) -> float:
        """The U of a plan that finishes everything. Utility is U as a share of it."""
        return float(self.tasks["priority"] @ self.tasks["volume_gbit"]) or 1.0

    @cached_property
    def largest_worth(self) -> float:
        return float((self.tasks["priority"] * self.tasks["volume_gbit"]).max(initial=0)) or 1.0

    @cached_property
    def fixed_loads(self) -> np.ndarray:
        """The volume that fixed links put on each terminal as a relay."""
        loads = self.fixed.groupby("relay")["volume_gbit"].sum()
        relays = loads.reindex(self.terminals[self.imagers :], fill_value=0).to_numpy(float)
        return np.r_[np.zeros(self.imagers), relays]

    @cached_property
    def urgent(self) -> np.ndarray:
        return self.tasks["priority"] >= self.settings.urgent_priority


def build_problem(
    windows: TableSource, tasks: pd.DataFrame, scenario: Scenario, fixed: pd.DataFrame | None = None
) -> Problem:
    if missing := [name for name in _TASK_COLUMNS if name not in tasks]:
        raise InputError(f"the tasks have no column {', '.join(missing)}")
    if len(repeated := tasks.loc[tasks["task_id"].duplicated(), "task_id"]):
        raise InputError(f"more than one task is called {repeated.iloc[0]}")
    table = tasks.sort_values(["release", "imager", "task_id"]).reset_index(drop=True)
    links = SCHEMAS["schedule"].empty_table().to_pandas()
    if fixed is not None and len(fixed):
        links = conform(fixed.loc[:, SCHEMAS["schedule"].names], "schedule").to_pandas()
    acquisition = math.floor(scenario.link.acquisition_s * US + 1e-4)
    guard = math.ceil(scenario.link.guard_s * US - 1e-4)

    found = read_windows(windows, table, links, scenario, guard)
    imagers = found.names[: table["imager"].nunique()]
    links = links.loc[links["task_id"].isin(table["task_id"])]
    records = _task_records(table, imagers, links, scenario.schedule)
    if fixed is not None and scenario.start is not None:
        earliest = to_microseconds(pd.Series([scenario.start]))
        records["release_us"] = np.maximum(records["release_us"], earliest)
    kept, spare, terminals = within_reason(found, records, acquisition)
    options = link_options(records, kept, acquisition)
    return Problem(
        table=table,
        tasks=records,
        windows=kept,
        options=options,
        spare_windows=spare,
        terminals=terminals,
        imagers=len(imagers),
        fixed=links.sort_values(["start", "imager"], ignore_index=True),
        acquisition_us=acquisition,
        guard_us=guard,
        settings=scenario.schedule,
    )


def _task_records(
    table: pd.DataFrame, imagers: list[str], fixed: pd.DataFrame, settings: ScheduleSettings
) -> Array[Task]:
    tasks = Task.zeros(len(table))
    tasks["release_us"] = to_microseconds(table.loc[:, "release"], round_up=True)
    tasks["deadline_us"] = to_microseconds(table.loc[:, "deadline"])
    tasks["imager"] = positions(table["imager"], imagers)
    tasks["priority"] = priority = table["priority"].to_numpy(float)
    tasks["volume_gbit"] = volume = table["volume_gbit"].to_numpy(float)
    if not (np.isfinite(priority + volume) & (priority >= 0) & (volume > 0)).all():
        raise InputError("every task needs a volume above 0 and a priority of at least 0")
    sent = fixed.groupby("task_id")["volume_gbit"].sum()
    tasks["fixed_gbit"] = np.minimum(
        sent.reindex(table["task_id"], fill_value=0).to_numpy(), volume
    )
    tasks["remaining_gbit"] = volume - tasks["fixed_gbit"]
    tasks["min_slice_gbit"] = np.minimum(max(settings.min_slice_gbit, _SMALLEST_SLICE_GBIT), volume)
    urgent = priority >= settings.urgent_priority
    # Aim a little above the threshold, so that any way of adding up the slices clears it.
    safe = min(settings.urgent_completion * (1 + 1e-10), 1) * volume - tasks["fixed_gbit"]
    tasks["threshold_gbit"] = np.where(urgent, np.maximum(safe, 0), 0)
    tasks["penalty_per_gbit"] = np.where(urgent, settings.urgent_penalty * priority / volume, 0)
    return tasks
