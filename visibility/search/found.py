"""The windows that a search has found, as columns."""

from typing import NamedTuple

import numpy as np

from ...data.kernels.compiling import allocation_free
from ...data.kernels.records import Array, integers
from ...data.tables.grouping import order_of_codes
from .ranging import Window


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
    def by_relay(cls, windows: Array[Window], cell_s: float) -> "Found":
        kinds = 2 * [np.int32] + 2 * [np.int64] + 2 * [np.int16] + 5 * [np.float64]
        found = cls(*(np.empty(len(windows), kind) for kind in kinds))
        _fill(found, windows, integers(order_of_codes(windows["relay"].copy())), cell_s / 2)
        return found

    def take(self, rows: np.ndarray) -> "Found":
        return Found(*(column[rows] for column in self))


@allocation_free
def _fill(found: Found, windows: Array[Window], order: Array[int], half_s: float) -> None:
    for row in range(len(order)):
        window = windows[order[row]]
        duration_s = window.end_s - window.start_s
        found.imager[row], found.relay[row] = window.imager, window.relay
        found.start_us[row] = np.rint(window.start_s * 1e6)
        found.end_us[row] = np.rint(window.end_s * 1e6)
        found.opened_by[row], found.closed_by[row] = window.opened_by, window.closed_by
        found.range_mean_km[row] = window.area * half_s / duration_s
        found.range_min_km[row], found.range_max_km[row] = max(window.least_km, 0.0), window.most_km
        found.radial_velocity_mean_km_s[row] = window.travelled_km / duration_s
        found.radial_velocity_peak_km_s[row] = window.peak_slope / half_s
