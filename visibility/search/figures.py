"""A window as the search fills it in."""

import math

from ...data.kernels.compiling import inline
from ...data.kernels.records import Int32, Record
from ..constraints.conditions import Cause

# Detours are added in an order that depends on other windows. As integers of this unit, their sum
# does not depend on that order, whereas a sum of floats would.
DETOUR_UNIT_KM_S = 2.0**-54


class Window(Record):
    """A span in which two tracks can link, and the figures of its range.

    `area` is the integral of the range over tau, and `peak_slope` is in km per unit of tau.
    The mean of |range rate| has two parts. `direct_km` sums |change in range| over the steps.
    `detour` is the extra rate from steps inside which the range turns back.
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
    """Count a range `via_km` inside a step whose ends, `first_km` and `last_km`, are counted."""
    window.least_km, window.most_km = min(window.least_km, via_km), max(window.most_km, via_km)
    beyond_km = max(via_km - max(first_km, last_km), min(first_km, last_km) - via_km)
    if beyond_km > 0:
        window.detour += int(2 * beyond_km / ((window.end_s - window.start_s) * DETOUR_UNIT_KM_S))
