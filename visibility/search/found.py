"""The windows that a search has found, as columns."""

from typing import NamedTuple

import numpy as np

from ...data.kernels.records import Array
from .figures import DETOUR_UNIT_KM, Window
from .intervals import whole_us


class Found(NamedTuple):
    """Columns for the windows. Times are microseconds from the grid's origin."""

    imager: np.ndarray
    relay: np.ndarray
    start_us: np.ndarray
    end_us: np.ndarray
    opened_by: np.ndarray
    closed_by: np.ndarray
    range_mean_km: np.ndarray
    range_min_km: np.ndarray
    range_max_km: np.ndarray
    radial_velocity_mean_km_s: np.ndarray
    radial_velocity_peak_km_s: np.ndarray

    @classmethod
    def of(cls, windows: Array[Window], cell_s: float) -> "Found":
        half_s, duration_s = cell_s / 2, windows["end_s"] - windows["start_s"]
        travelled_km = windows["direct_km"] + windows["detour"] * DETOUR_UNIT_KM
        return cls(
            imager=windows["imager"].copy(),
            relay=windows["relay"].copy(),
            start_us=whole_us(windows["start_s"]),
            end_us=whole_us(windows["end_s"]),
            opened_by=windows["opened_by"].copy(),
            closed_by=windows["closed_by"].copy(),
            range_mean_km=windows["area"] * half_s / duration_s,
            range_min_km=np.maximum(windows["least_km"], 0),
            range_max_km=windows["most_km"].copy(),
            radial_velocity_mean_km_s=travelled_km / duration_s,
            radial_velocity_peak_km_s=windows["peak_slope"] / half_s,
        )

    def take(self, rows: np.ndarray) -> "Found":
        return Found(*(column[rows] for column in self))
