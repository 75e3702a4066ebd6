"""A scheduling problem: the tasks, the windows that each can use, and the rules."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ...data import InputError, Scenario
from ...data.compiled import kernel
from ...data.schedule_settings import ScheduleSettings
from ...data.schemas import SCHEMAS
from ...data.tables import TableSource, conform
from .reading import read_windows
from .records import TASK, US, to_microseconds

_TASK_COLUMNS = ("task_id", "imager", "priority", "volume_gbit", "release", "deadline")
# Slices carry something even when the scenario sets no minimum.
_SMALLEST_SLICE_GBIT = 1e-6
# Sums of volumes are rounded, so one this close to its target has reached it.
VOLUME_SLACK_GBIT = 1e-9


@dataclass(frozen=True)
class Problem:
    """Tasks are numbered in order of release. `table` holds their rows in that order."""

    table: pd.DataFrame
    tasks: np.ndarray
    windows: np.ndarray
    options: np.ndarray
    spare_windows: np.ndarray
    terminals: list[str]
    imagers: int
    fixed: pd.DataFrame
    acquisition: int
    guard: int
    settings: ScheduleSettings

    @cached_property
    def total_worth(self) -> float:
        """The U of a plan that finishes everything. Utility is U as a share of it."""
        return float(self.tasks["priority"] @ self.tasks["volume"]) or 1.0

    @cached_property
    def largest_worth(self) -> float:
        return float((self.tasks["priority"] * self.tasks["volume"]).max(initial=0)) or 1.0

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
    table = tasks.sort_values(["release", "imager", "task_id"]).reset_index(drop=True)
    links = conform(SCHEMAS["schedule"].empty_table() if fixed is None else fixed, "schedule")
    links = links.select(SCHEMAS["schedule"].names).to_pandas()
    acquisition = round(scenario.link.acquisition_s * US)
    guard = math.ceil(scenario.link.guard_s * US - 1e-4)

    kept, spare, terminals = read_windows(windows, table, links, scenario, guard)
    imagers = terminals[: table["imager"].nunique()]
    links = links.loc[links["task_id"].isin(table["task_id"])]
    records = _task_records(table, imagers, links, scenario.schedule)
    if fixed is not None and scenario.start is not None:
        earliest = to_microseconds(pd.Series([scenario.start]))
        records["release"] = np.maximum(records["release"], earliest)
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
        acquisition=acquisition,
        guard=guard,
        settings=scenario.schedule,
    )


def _task_records(
    table: pd.DataFrame, imagers: list[str], fixed: pd.DataFrame, settings: ScheduleSettings
) -> np.ndarray:
    tasks = np.zeros(len(table), TASK)
    tasks["release"] = to_microseconds(table.loc[:, "release"])
    tasks["deadline"] = to_microseconds(table.loc[:, "deadline"])
    tasks["imager"] = pd.Index(imagers).get_indexer(table["imager"])
    tasks["priority"] = priority = table["priority"].to_numpy(float)
    tasks["volume"] = volume = table["volume_gbit"].to_numpy(float)
    if not (np.isfinite(priority + volume) & (priority >= 0) & (volume > 0)).all():
        raise InputError("every task needs a volume above 0 and a priority of at least 0")
    sent = fixed.groupby("task_id")["volume_gbit"].sum()
    tasks["fixed"] = np.minimum(sent.reindex(table["task_id"], fill_value=0).to_numpy(), volume)
    tasks["room"] = volume - tasks["fixed"]
    tasks["least"] = np.minimum(max(settings.min_slice_gbit, _SMALLEST_SLICE_GBIT), volume)
    urgent = priority >= settings.urgent_priority
    # Aim a little above the threshold, so that any way of adding up the slices clears it.
    safe = min(settings.urgent_completion * (1 + 1e-10), 1) * volume - tasks["fixed"]
    tasks["safe"] = np.where(urgent, np.maximum(safe, 0), 0)
    tasks["penalty"] = np.where(urgent, settings.urgent_penalty * priority / volume, 0)
    return tasks


def link_options(tasks: np.ndarray, windows: np.ndarray, acquisition: int) -> np.ndarray:
    """List the windows that can hold a slice of each task, and note in the task where they are."""
    # The latest end so far rises within an imager's windows, so it can be searched.
    reach = pd.Series(windows["end"]).groupby(windows["imager"]).cummax().to_numpy(copy=True)
    first = np.searchsorted(windows["imager"], np.arange(tasks["imager"].max(initial=0) + 2))
    count = _list_options(tasks, windows, reach, first, acquisition, np.empty(0, np.int32))
    options = np.empty(count, np.int32)
    _list_options(tasks, windows, reach, first, acquisition, options)
    return options


@kernel
def _list_options(
    tasks: np.ndarray,
    windows: np.ndarray,
    reach: np.ndarray,
    first: np.ndarray,
    acquisition: int,
    options: np.ndarray,
) -> int:
    count = 0
    for task in tasks:
        task.first_option = count
        index, last = first[task.imager], first[task.imager + 1]
        beyond = last
        while index < beyond:
            middle = (index + beyond) // 2
            index, beyond = (
                (index, middle) if reach[middle] > task.release else (middle + 1, beyond)
            )
        if task.room < task.least - VOLUME_SLACK_GBIT:
            last = index
        while index < last and windows[index].start < task.deadline:
            window = windows[index]
            length = min(window.end, task.deadline) - max(window.start, task.release)
            if (length - acquisition) * window.rate >= task.least * (1 - 1e-12):
                if count < len(options):
                    options[count] = index
                count += 1
            index += 1
        task.last_option = count
    return count
