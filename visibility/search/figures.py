"""A window as the search fills it in."""

import math

from ...data.kernels.compiling import inline
from ...data.kernels.records import Int32, Record
from ..constraints.conditions import Cause

# Detours come in no set order, and only a sum of whole numbers is the same in any.
DETOUR_UNIT_KM_S = 2.0**-54


class Window(Record):
    """A span of two tracks, and its figures. `area` and `peak_slope` are in km and tau.

    The range travels `direct_km` from the end of each step to the next. Its turns inside the steps
    add `detour` to its mean rate.
    """

    imager: Int32
    relay: Int32
    start_s: float
    end_s: float
    opened_by: Cause
    closed_by: Cause
    area: float
    least_km: float
    most_km: float
    direct_km: float
    detour: int
    peak_slope: float


@inline
def clear_figures(window: Window) -> None:
    window.least_km, window.most_km, window.peak_slope, window.detour = math.inf, 0.0, 0.0, 0


@inline
def pass_through(window: Window, first_km: float, via_km: float, last_km: float) -> None:
    """Take in a range that lies between two that are counted already."""
    window.least_km, window.most_km = min(window.least_km, via_km), max(window.most_km, via_km)
    beyond_km = max(via_km - max(first_km, last_km), min(first_km, last_km) - via_km)
    if beyond_km > 0:
        window.detour += int(2 * beyond_km / ((window.end_s - window.start_s) * DETOUR_UNIT_KM_S))
