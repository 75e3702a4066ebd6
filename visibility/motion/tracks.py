"""Satellites in the form that the search reads."""

import math
from itertools import chain
from typing import NamedTuple, cast

import numpy as np

from ...data.kernels.compiling import allocation_free
from ...data.kernels.records import Array
from ...orbits.ephemerides.ephemeris import ephemerides_in
from ...orbits.propagation.sun import sun_positions_km
from ..geometry.bounds import whole_cell
from ..geometry.curves import at, curve
from ..geometry.earth import Ellipsoid, limb_bound, stretched, tangent_squared
from .cells import POSITION, Cells, empty_cells, zero_cells
from .ephemeris_tracks import Track, ephemeris_tracks
from .fitting import fit_cells, fixed_cells
from .fleet import Fleet
from .grid import Grid


class SieveData(NamedTuple):
    """What the sieve needs of each satellite, as one contiguous row for each track.

    The first four are values at the edges and middles of the cells. The rest are bounds within each
    cell: on the limb vector of earth.py, and on how far the position strays from its chord.
    """

    x_km: np.ndarray
    y_km: np.ndarray
    z_km: np.ndarray
    tangent_km: np.ndarray
    limb_size: np.ndarray
    limb_slope: np.ndarray
    limb_second_derivative: np.ndarray
    chord_error_km: np.ndarray


class Tracks(NamedTuple):
    """A fleet through every cell of the grid.

    A track is smooth, so a satellite that manoeuvres has several in a row, each usable in turn.
    `satellite` is a track's row in the fleet.
    """

    cells: Array[Cells]
    sieve_data: SieveData
    usable_from_s: np.ndarray
    usable_until_s: np.ndarray
    satellite: np.ndarray
    identity: np.ndarray
    constraint_set: np.ndarray


def build_tracks(fleet: Fleet, grid: Grid, earth: Ellipsoid) -> Tracks:
    cells, satellite = _cells(fleet, grid), np.arange(fleet.size, dtype=np.int32)
    usable_s = fleet.usable_from_s, fleet.usable_until_s
    if "ephemeris" in fleet.satellites:
        cells, satellite, usable_s = _with_ephemerides(fleet, grid, cells)
    sieve_data = _sieve_data(cells, earth)
    return Tracks(
        cast(Array[Cells], cells),
        sieve_data,
        *_usable_spans(*usable_s, grid, sieve_data),
        satellite,
        fleet.identity[satellite],
        fleet.constraint_set[satellite],
    )


def with_cells(tracks: Tracks, cells: np.ndarray, earth: Ellipsoid) -> Tracks:
    """The tracks with these cells, and with the sieve's data worked out for this Earth."""
    return tracks._replace(cells=cells, sieve_data=_sieve_data(cells, earth))


def sun_cells(grid: Grid) -> Cells:
    """The Sun's position, as a straight line through each cell."""
    cells = zero_cells(grid.cells)
    edges_km = sun_positions_km(grid.origin, np.arange(grid.cells + 1.0) * grid.cell_s)
    cells["by_power"][POSITION, :, 0] = (edges_km[1:] + edges_km[:-1]) / 2
    cells["by_power"][POSITION, :, 1] = (edges_km[1:] - edges_km[:-1]) / 2
    return cells


def _cells(fleet: Fleet, grid: Grid) -> np.ndarray:
    fixed = np.isfinite(fleet.fixed_km[:, 0])
    if not fixed.any():
        return fit_cells(fleet.records, grid)
    cells = fixed_cells(fleet.fixed_km, grid)
    if orbiting := np.flatnonzero(~fixed).tolist():
        cells[orbiting] = fit_cells([fleet.records[row] for row in orbiting], grid)
    return cells


def _with_ephemerides(
    fleet: Fleet, grid: Grid, cells: np.ndarray
) -> tuple[np.ndarray, np.ndarray, tuple[np.ndarray, np.ndarray]]:
    """Each track's cells, satellite and usable span. Every satellite keeps at least one track."""
    spans_s = list(zip(fleet.usable_from_s, fleet.usable_until_s, strict=True))
    tracks = [[Track(0, own, *span_s)] for own, span_s in zip(cells, spans_s, strict=True)]
    for row, ephemeris in ephemerides_in(fleet.table).items():
        unusable = Track(0, cells[row, :, :0], 0.0, 0.0)
        tracks[row] = ephemeris_tracks(ephemeris, grid, *spans_s[row]) or [unusable]
    satellite = np.repeat(np.arange(fleet.size, dtype=np.int32), [len(own) for own in tracks])
    cells = empty_cells(len(satellite), grid.cells)
    from_s, until_s = np.empty((2, len(satellite)))
    cells["by_power"] = np.nan
    for row, track in enumerate(chain.from_iterable(tracks)):
        cells[row, :, track.first_cell : track.first_cell + track.cells.shape[1]] = track.cells
        from_s[row], until_s[row] = track.from_s, track.until_s
    return cells, satellite, (from_s, until_s)


def _sieve_data(cells: np.ndarray, earth: Ellipsoid) -> SieveData:
    tracks, _, count = cells.shape
    sieve_data = SieveData(*np.zeros((4, tracks, 2 * count + 1)), *np.zeros((4, tracks, count)))
    _fill_sieve_data(cells, earth, sieve_data)
    return sieve_data


def _usable_spans(
    from_s: np.ndarray, until_s: np.ndarray, grid: Grid, sieve_data: SieveData
) -> tuple[np.ndarray, np.ndarray]:
    from_s, until_s = from_s.copy(), until_s.copy()
    # The cell in which SGP4 fails has no curve, so it is lost whole.
    failed = np.isnan(sieve_data.chord_error_km)
    for row in np.flatnonzero(failed.any(axis=1)):
        first_cell = int(from_s[row] // grid.cell_s)
        if failed[row, first_cell : first_cell + 1].any():
            first_cell += 1
            from_s[row] = first_cell * grid.cell_s
        if len(later := np.flatnonzero(failed[row, first_cell:])):
            until_s[row] = min(until_s[row], (first_cell + later[0]) * grid.cell_s)
    return from_s, until_s


@allocation_free
def _fill_sieve_data(cells: np.ndarray, earth: Ellipsoid, sieve_data: SieveData) -> None:
    for row in range(cells.shape[0]):
        for index in range(cells.shape[2]):
            position = curve(cells[row, POSITION, index].by_power)
            limb = limb_bound(position, earth)
            sieve_data.limb_size[row, index] = limb.size
            sieve_data.limb_slope[row, index] = limb.slope
            sieve_data.limb_second_derivative[row, index] = limb.second_derivative
            sieve_data.chord_error_km[row, index] = whole_cell(position).second_derivative / 2
            if math.isnan(position[0][0]):
                continue
            for half in range(3):
                point = at(position, half - 1.0)
                edge = 2 * index + half
                (
                    sieve_data.x_km[row, edge],
                    sieve_data.y_km[row, edge],
                    sieve_data.z_km[row, edge],
                ) = point
                tangent = tangent_squared(stretched(point, earth), earth)
                sieve_data.tangent_km[row, edge] = math.sqrt(max(tangent, 0.0))
