"""The windows that a search has found, as columns."""

from typing import NamedTuple

import numpy as np

from ...data.kernels.compiling import allocation_free
from ...data.kernels.records import Array
from ...data.microseconds import whole_us
from .figures import DETOUR_UNIT_KM_S, Window

_COPIED = ("imager", "relay", "opened_by", "closed_by")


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
        columns = {f"{edge}_us": whole_us(windows[f"{edge}_s"]) for edge in ("start", "end")}
        for name in set(cls._fields) - set(columns):
            columns[name] = np.empty(len(windows), Window.dtype[name] if name in _COPIED else float)
        found = cls(**columns)
        _fill_columns(found, windows, cell_s / 2)
        return found

    def take(self, rows: np.ndarray) -> "Found":
        return Found(*(column[rows] for column in self))


@allocation_free
def _fill_columns(found: Found, windows: Array[Window], half_s: float) -> None:
    """Fill in all but the times, in one pass over the records. numpy would make one a column."""
    for row in range(len(windows)):
        window = windows[row]
        duration_s = window.end_s - window.start_s
        found.imager[row], found.relay[row] = window.imager, window.relay
        found.opened_by[row], found.closed_by[row] = window.opened_by, window.closed_by
        found.range_mean_km[row] = window.area * half_s / duration_s
        found.range_min_km[row], found.range_max_km[row] = max(window.least_km, 0.0), window.most_km
        detour_km_s = window.detour * DETOUR_UNIT_KM_S
        found.radial_velocity_mean_km_s[row] = window.direct_km / duration_s + detour_km_s
        found.radial_velocity_peak_km_s[row] = window.peak_slope / half_s
