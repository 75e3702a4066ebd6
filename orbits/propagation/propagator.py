"""Positions and velocities from a satellites table: by SGP4, or from an ephemeris."""

import math
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta

import numpy as np
import pandas as pd
from sgp4.api import WGS72, Satrec, SatrecArray

from ..ephemerides.ephemeris import ephemerides_in, to_us
from ..ground.rotation import earth_fixed_km, turning_axes

SECONDS_PER_DAY = 86_400
MINUTES_PER_DAY = 1440
RAD_MIN_PER_REV_DAY = 2 * math.pi / MINUTES_PER_DAY

_SGP4_ORIGIN = datetime(1949, 12, 31, tzinfo=UTC)
_SGP4_ORIGIN_JD = 2433281.5


def satrecs(satellites: pd.DataFrame) -> list[Satrec]:
    """One SGP4 record for each row. They carry no catalogue number, as sgp4 cannot hold all."""

    def column(name: str) -> np.ndarray:
        return satellites[name].to_numpy(dtype=float)

    epochs = satellites["epoch"].to_numpy(dtype="datetime64[us]")
    arguments = np.column_stack(
        [
            (epochs - np.datetime64(_SGP4_ORIGIN.date())) / np.timedelta64(1, "D"),
            column("bstar"),
            column("mean_motion_dot") * RAD_MIN_PER_REV_DAY / MINUTES_PER_DAY,
            column("mean_motion_ddot") * RAD_MIN_PER_REV_DAY / MINUTES_PER_DAY**2,
            column("eccentricity"),
            np.radians(column("arg_perigee_deg")),
            np.radians(column("inclination_deg")),
            np.radians(column("mean_anomaly_deg")),
            column("mean_motion_rev_day") * RAD_MIN_PER_REV_DAY,
            np.radians(column("raan_deg")),
        ]
    )
    records = [Satrec() for _ in range(len(arguments))]
    # The row of a damaged record has no elements. With zeros, SGP4 reports an error for it.
    for record, row in zip(records, np.nan_to_num(arguments).tolist(), strict=True):
        record.sgp4init(WGS72, "i", 0, *row)
    return records


def julian_date(time: datetime) -> tuple[float, float]:
    """The Julian date as the day's start and a fraction, since one float would lose precision."""
    days, rest = divmod(time - _SGP4_ORIGIN, timedelta(days=1))
    return _SGP4_ORIGIN_JD + days, rest.total_seconds() / SECONDS_PER_DAY


def propagate(
    records: Sequence[Satrec], origin: datetime, offsets_s: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """TEME position (km) and velocity (km/s) as [satellite, time, 3]; NaN where SGP4 fails."""
    day, fraction = julian_date(origin)
    fractions = fraction + np.asarray(offsets_s, dtype=float) / SECONDS_PER_DAY
    errors, position_km, velocity_km_s = SatrecArray(records).sgp4(
        np.full(len(fractions), day), fractions
    )
    if errors.any():
        position_km[errors != 0] = velocity_km_s[errors != 0] = np.nan
    return position_km, velocity_km_s


class Propagator:
    """Propagates every row of a satellites table at once: orbits, and points fixed to the Earth."""

    def __init__(self, satellites: pd.DataFrame) -> None:
        self._records = satrecs(satellites)
        self._fixed_km = earth_fixed_km(satellites)
        self._ephemerides = ephemerides_in(satellites)

    def states(self, origin: datetime, offsets_s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """TEME position (km) and velocity (km/s) as [satellite, time, 3].

        They are NaN where SGP4 fails, and outside an ephemeris.
        """
        states = propagate(self._records, origin, offsets_s)
        if (fixed := np.isfinite(self._fixed_km[:, 0])).any():
            for state, axes in zip(states, turning_axes(origin, offsets_s), strict=True):
                state[fixed] = np.tensordot(self._fixed_km[fixed], axes, 1)
        for row, ephemeris in self._ephemerides.items():
            states[0][row], states[1][row] = np.hsplit(
                ephemeris.states(to_us(origin), offsets_s), 2
            )
        return states

    def paired_states(
        self, rows: np.ndarray, origin: datetime, offsets_s: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The state of satellite `rows[i]` at `offsets_s[i]`, as [i, 3]. Row -1 gives NaN."""
        states = np.full((2, len(rows), 3), np.nan)
        order = np.argsort(rows, kind="stable")
        edges = np.searchsorted(rows[order], np.arange(len(self._records) + 1))
        for row, record in enumerate(self._records):
            chosen = order[edges[row] : edges[row + 1]]
            times_s = offsets_s[chosen]
            if row in self._ephemerides:
                found = np.hsplit(self._ephemerides[row].states(to_us(origin), times_s), 2)
            elif np.isfinite(fixed_km := self._fixed_km[row]).all():
                found = [np.tensordot(fixed_km, axes, 1) for axes in turning_axes(origin, times_s)]
            else:
                found = [state[0] for state in propagate([record], origin, times_s)]
            states[:, chosen] = found
        return states[0], states[1]
