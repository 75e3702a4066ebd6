"""A scheduling problem: the tasks, the windows that they can use, and the rules."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ...data import Scenario
from ...data.kernels.records import Array
from ...data.scenario.schedule import ScheduleSettings
from .hardware import Rates
from .profiles import Axis, Profile
from .records import Task, Window, columns_us, positions, to_microseconds


@dataclass(frozen=True)
class Problem:
    """Tasks are numbered in order of release. `table` holds their rows in that order."""

    table: pd.DataFrame
    tasks: Array[Task]
    windows: Array[Window]
    rates: Rates
    acquisitions_us: np.ndarray  # by window
    spare_windows: Array[Window]
    # Before thinning: the fastest rate step, or 0 if no rate changes, and the least acquisition.
    fastest_step_gbit_us: float
    shortest_acquisition_us: int
    names: list[str]  # of the imagers, and then of the relays
    imagers: int
    # To the slice search, each further terminal is one more relay, at the end of `names`.
    relay_of: Array[int]
    terminals: np.ndarray  # by satellite
    storage_gbit: np.ndarray  # by imager
    fixed: pd.DataFrame  # the fixed slices of these tasks
    fixed_links: pd.DataFrame  # their links, and those of other tasks, which only take up time
    scenario: Scenario
    acquisition_us: int
    guard_us: int
    beyond_paper: list[str]  # the rules in force that the paper does not have
    by_links: bool  # whether it takes the link search. The slice search needs `options`
    options: Array[int]

    @property
    def settings(self) -> ScheduleSettings:
        return self.scenario.schedule

    @cached_property
    def total_worth(self) -> float:
        """The U of a plan that finishes everything. Utility is U as a share of it."""
        return float((self.tasks["priority"] * self.tasks["volume_gbit"]).sum()) or 1.0

    @cached_property
    def largest_worth(self) -> float:
        return float((self.tasks["priority"] * self.tasks["volume_gbit"]).max(initial=0)) or 1.0

    @cached_property
    def fixed_loads(self) -> np.ndarray:
        """The volume that fixed links put on each satellite as a relay."""
        loads = self.fixed.groupby("relay")["volume_gbit"].sum()
        relays = loads.reindex(self.names[self.imagers :], fill_value=0).to_numpy(float)
        return np.r_[np.zeros(self.imagers), relays]

    @cached_property
    def urgent(self) -> np.ndarray:
        return self.tasks["priority"] >= self.settings.urgent_priority

    @cached_property
    def step_ends_us(self) -> np.ndarray:
        return self.rates.ends_us(self.windows)

    @cached_property
    def storage_room_gbit(self) -> np.ndarray:
        """At each task's release, the storage that its imager's fixed slices leave."""
        imager = self.tasks["imager"]
        room_gbit = self.storage_gbit[imager]
        if np.isinf(room_gbit).all():
            return room_gbit
        release_us = to_microseconds(self.table.loc[:, "release"])
        owners = positions(self.fixed["task_id"], self.table["task_id"])
        starts_us, ends_us = columns_us(self.fixed, "data_start", "end")
        # A slice's rate may change along it, and then all of it is taken to stay until its end.
        if self.fastest_step_gbit_us:
            starts_us = ends_us
        for owner, start_us, end_us, gbit in zip(
            owners, starts_us, ends_us, self.fixed["volume_gbit"], strict=True
        ):
            first, last = np.searchsorted(release_us, [release_us[owner], end_us])
            own = first + np.flatnonzero(imager[first:last] == imager[owner])
            unsent = np.clip((end_us - release_us[own]) / max(end_us - start_us, 1), 0, 1)
            room_gbit[own] -= gbit * unsent
        return np.maximum(room_gbit, 0)

    @cached_property
    def axis(self) -> Axis:
        """It spans every time at which a link could be held."""
        times = columns_us(self.fixed, "start", "end")
        for windows in self.windows, self.spare_windows:
            times += [windows["start_us"], windows["end_us"]]
        times_us = np.concatenate(times)
        return Axis(int(times_us.min()), int(times_us.max())) if len(times_us) else Axis(0, 0)

    @cached_property
    def in_view(self) -> Profile:
        """When each imager has a window."""
        at = self.axis.at
        kept, spare = (
            Profile.union(at(own["imager"], own["start_us"]), at(own["imager"], own["end_us"]))
            for own in (self.windows, self.spare_windows)
        )
        return kept | spare
