"""How far inside each window a link must stay, if it is to hold on the real orbits.

Nearly all of an element set's error is along the track: the satellite is early or late. So the
search is run again with each end in turn early and late by what its elements could be out. A link
keeps to the part of a window that all those searches share. An edge that is crossed squarely moves
about as much as the satellites do, one that is grazed moves far more, and a window may vanish.
"""

from collections.abc import Iterable

import numpy as np
import pandas as pd
import pyarrow as pa

from ..data.intervals import Intervals
from ..data.messages import warn
from ..data.scenario.fleet import EARTH_RADIUS_KM
from ..orbits.catalogue.status import DESIGN
from ..orbits.element_set import EARTH_MU_KM3_S2
from .geometry.earth import Ellipsoid
from .motion.fitting import node_offsets_s, shifted_cells
from .motion.fleet import Fleet
from .motion.grid import Grid
from .motion.tracks import Tracks, with_cells
from .search.found import Found
from .search.timelines import Timelines

# A fresh element set is usually good to 1 km. This is twice that.
_FIT_ERROR_KM = 2.0
# A burn that the elements know nothing of, of the size that avoids a collision.
_BURN_KM_S = 5e-5
# A fitted B* absorbs any steady force, so a storm or a change of thrust can multiply it.
_DRAG_ERROR = 3.0
# Thrust that B* does not show: enough to move a low orbit by a quarter of a kilometre a day.
_THRUST_KM_S2 = 1.6e-9
# Higher up, the thrust that keeps an orbit thins with the air.
_THRUST_UP_TO_KM = 600
# Elements are fitted to the days before their epoch, so a force is this old even in a fresh set.
_FIT_LAG_S = 86_400
# An operator's ephemeris knows the manoeuvres, which leaves the weather's effect on the drag.
_EPHEMERIS_SHARE = 0.1
# Each term is a bad case, and they seldom all come at once. Allowing for all of them in full
# would cost more volume than the few extra links that it saves.
_ALLOWED_SHARE = 0.75
_WORTH_A_WARNING = 1 / 3
# SGP4's atmosphere: the density is 1 at the first height, and falls as the fourth power of the
# height above the second.
_REFERENCE_KM, _BASE_KM = 120, 78


def timing_error_s(rows: pd.DataFrame, age_s: np.ndarray) -> np.ndarray:
    """How early or late each satellite may be, at ages given as [row, time]. 0 for a design."""
    motion_rad_s, eccentricity, bstar = (
        rows[name].to_numpy(float)[:, None]
        for name in ("mean_motion_rev_day", "eccentricity", "bstar")
    )
    axis_km = (EARTH_MU_KM3_S2 / (motion_rad_s * 2 * np.pi / 86_400) ** 2) ** (1 / 3)
    speed_km_s = np.sqrt(EARTH_MU_KM3_S2 / axis_km)
    perigee_km = np.maximum(axis_km * (1 - eccentricity) - EARTH_RADIUS_KM, _REFERENCE_KM)
    ballistic_per_km = abs(bstar) / EARTH_RADIUS_KM
    drag_km_s2 = _DRAG_ERROR * ballistic_per_km * _density(perigee_km) * speed_km_s**2
    thrust_km_s2 = _THRUST_KM_S2 * np.minimum(_density(perigee_km) / _density(_THRUST_UP_TO_KM), 1)
    # A push along the track changes the period, and so moves a satellite three times as far.
    burn_km = 3 * _BURN_KM_S * age_s
    force_km = 3 * np.hypot(drag_km_s2, thrust_km_s2) * (abs(age_s) + _FIT_LAG_S) ** 2 / 2
    if "ephemeris" in rows:
        share = np.where(rows["ephemeris"].notna(), _EPHEMERIS_SHARE, 1)[:, None]
        burn_km, force_km = share * burn_km, share * force_km
    error_km = _ALLOWED_SHARE * np.sqrt(_FIT_ERROR_KM**2 + burn_km**2 + force_km**2)
    return np.where((rows["source"] == DESIGN).to_numpy()[:, None], 0, error_km / speed_km_s)


def _density(height_km: np.ndarray | float) -> np.ndarray | float:
    return ((_REFERENCE_KM - _BASE_KM) / (height_km - _BASE_KM)) ** 4


def early_and_late(fleet: Fleet, tracks: Tracks, grid: Grid, earth: Ellipsoid) -> list[Tracks]:
    """The tracks at both extremes of their timing, or none if that is certain."""
    rows = fleet.table
    if ((rows["source"] == DESIGN) | rows["epoch"].isna()).all():
        return []
    epoch_s = (rows["epoch"] - grid.origin).dt.total_seconds().to_numpy()
    error_s = timing_error_s(rows, node_offsets_s(grid).ravel() - epoch_s[:, None])
    error_s = error_s[tracks.satellite].reshape(len(tracks.cells), grid.cells, -1)
    return [with_cells(tracks, shifted_cells(tracks.cells, s * error_s), earth) for s in (1, -1)]


def margins(found: Found, perturbed: Iterable[Found], timelines: Timelines) -> dict[str, pa.Array]:
    """The margins that leave each window's longest safe part, or nothing if it has none."""
    layers = [
        timelines.intervals(timelines.pair(each.imager, each.relay), each.start_us, each.end_us)
        for each in (found, *perturbed)
    ]
    windows, safe = layers[0], Intervals.stacked(layers).at_least(len(layers))
    window = np.searchsorted(windows.starts, safe.starts, "right") - 1
    order = np.lexsort((safe.ends - safe.starts, window))
    longest = order[np.diff(window[order], append=-1) != 0]
    first = (windows.starts + windows.ends) // 2
    last = first.copy()
    first[window[longest]], last[window[longest]] = safe.starts[longest], safe.ends[longest]
    return {
        "start_margin_s": pa.array((first - windows.starts) / 1e6),
        "end_margin_s": pa.array((windows.ends - last) / 1e6),
    }


def warn_of_wide_margins(margins_s: float, windows_s: float) -> None:
    if margins_s > _WORTH_A_WARNING * windows_s:
        warn(
            f'link.margin = "auto" gives up {margins_s / windows_s:.0%} of the windows\' time, as'
            " the orbits are that uncertain. Use fresher elements, or a margin in seconds."
        )
