"""Where an imager's terminal points during a window: the column `pointing_km`."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from ..data.kernels.compiling import allocation_free, inline
from ..data.tables.schemas import LEAST_POINTING_SAMPLES, POINTING, POINTING_STEP_S
from ..orbits.propagation.propagator import Propagator
from .geometry.curves import at, curve
from .geometry.vectors import cross, dot, scale, subtract, unit
from .motion.cells import Cell, cell_in
from .motion.tracks import Tracks
from .samples import body_axes
from .search.found import Found

# A window's edges are rounded to the microsecond, and a track's are not.
_ROUNDING_S = 1e-6


def pointing_km(satellites: pd.DataFrame, spans: pd.DataFrame) -> pa.Array:
    """The list for each span (`imager`, `relay`, `start`, `end`), straight from the orbits.

    It is null where the table lacks either end, or where an orbit does not cover the span.
    """
    if spans.empty:
        return pa.array([], POINTING)
    origin = spans["start"].min()
    start_us, end_us = (
        (spans[edge] - origin).to_numpy("timedelta64[us]").astype(np.int64)
        for edge in ("start", "end")
    )
    counts = _sample_counts(end_us - start_us)
    first, span = np.cumsum(counts) - counts, np.repeat(np.arange(len(spans)), counts)
    share = (np.arange(len(span)) - first[span]) / (counts[span] - 1)
    offsets_s = (start_us[span] + share * (end_us - start_us)[span]) / 1e6

    def states(ids: pd.Series, roles: list[str]) -> tuple[np.ndarray, np.ndarray]:
        rows = satellites.loc[satellites["role"].isin(roles) & satellites["id"].isin(ids)]
        rows = rows.drop_duplicates("id")
        row_of_span = pd.Index(rows["id"]).get_indexer(pd.Index(ids))
        return Propagator(rows).paired_states(row_of_span[span], origin, offsets_s)

    imager_km, imager_km_s = states(spans["imager"], ["imager"])
    sight_km = states(spans["relay"], ["relay", "station"])[0] - imager_km
    in_body_km = np.column_stack(
        [np.vecdot(sight_km, axis) for axis in body_axes(imager_km, imager_km_s)]
    )
    covered = np.logical_and.reduceat(np.isfinite(in_body_km).all(axis=1), first)
    return _lists(counts * covered, in_body_km[covered[span]].astype(np.float32))


def fitted_pointing_km(
    found: Found, wanted: np.ndarray, imagers: Tracks, receivers: Tracks, cell_s: float
) -> pa.Array:
    """The list for each `wanted` window, from the tracks that it was found on. Others are null."""
    counts = _sample_counts(found.end_us - found.start_us) * wanted
    in_body_km = np.empty((counts.sum(), 3), np.float32)
    windows = _SampledWindows(
        np.searchsorted(imagers.satellite, found.imager),
        np.searchsorted(receivers.satellite, found.relay),
        found.start_us / 1e6,
        found.end_us / 1e6,
        counts,
    )
    _fill_pointing(windows, imagers, receivers, float(cell_s), in_body_km)
    return _lists(counts, in_body_km)


def _sample_counts(duration_us: np.ndarray) -> np.ndarray:
    steps = -(-duration_us // (POINTING_STEP_S * 10**6))
    return np.maximum(steps + 1, LEAST_POINTING_SAMPLES)


def _lists(counts: np.ndarray, in_body_km: np.ndarray) -> pa.Array:
    offsets = pa.array(np.append(0, 3 * np.cumsum(counts)), pa.int32())
    values = pa.array(in_body_km.ravel())
    return pa.ListArray.from_arrays(offsets, values, POINTING, mask=pa.array(counts == 0))


class _SampledWindows(NamedTuple):
    """For each window: the first track of each of its ends, its edges and its number of samples."""

    imager_track: np.ndarray
    receiver_track: np.ndarray
    start_s: np.ndarray
    end_s: np.ndarray
    counts: np.ndarray


@inline
def _track_at(tracks: Tracks, track: int, time_s: float) -> int:
    """The same satellite's track that serves this time, which is `track` or a later one."""
    while (
        time_s > tracks.usable_until_s[track] + _ROUNDING_S
        and track + 1 < len(tracks.satellite)
        and tracks.satellite[track + 1] == tracks.satellite[track]
    ):
        track += 1
    return track


@inline
def _cell_at(tracks: Tracks, track: int, time_s: float, cell_s: float) -> tuple[Cell, float]:
    """The cell and its `tau`. The cells outside a track's usable span may have no curves."""
    first = int(tracks.usable_from_s[track] / cell_s)
    last = math.ceil(tracks.usable_until_s[track] / cell_s) - 1
    index = max(min(int(time_s / cell_s), last), first)
    return cell_in(tracks.cells[track], index), 2 * (time_s / cell_s - index) - 1


@allocation_free
def _fill_pointing(
    windows: _SampledWindows, imagers: Tracks, receivers: Tracks, cell_s: float, out: np.ndarray
) -> None:
    row = 0
    for window in range(len(windows.counts)):
        i, j = windows.imager_track[window], windows.receiver_track[window]
        start_s, count = windows.start_s[window], windows.counts[window]
        for sample in range(count):
            time_s = start_s + (windows.end_s[window] - start_s) * sample / (count - 1)
            i, j = _track_at(imagers, i, time_s), _track_at(receivers, j, time_s)
            own, own_tau = _cell_at(imagers, i, time_s, cell_s)
            other, other_tau = _cell_at(receivers, j, time_s, cell_s)
            position = at(curve(own.position_km), own_tau)
            sight = subtract(at(curve(other.position_km), other_tau), position)
            z = scale(unit(position), -1.0)
            y = unit(cross(z, at(curve(own.velocity_km_s), own_tau)))
            out[row, 0] = dot(sight, cross(y, z))
            out[row, 1] = dot(sight, y)
            out[row, 2] = dot(sight, z)
            row += 1
