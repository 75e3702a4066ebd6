"""One role's usable satellites or sites, as arrays that are cheap to cut into shards."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from sgp4.api import Satrec

from ...orbits.ground.rotation import earth_fixed_km
from ...orbits.propagation.propagator import satrecs
from .grid import Grid


class Fleet(NamedTuple):
    """Equal identities mean one object, listed in both roles. `entry` finds its constraints.

    `fixed_km` is the place of one that turns with the Earth, and NaN for the others.
    """

    table: pd.DataFrame
    ids: list[str]
    records: list[Satrec]
    fixed_km: np.ndarray
    usable_from_s: np.ndarray
    usable_until_s: np.ndarray
    identity: np.ndarray
    entry: np.ndarray

    @property
    def size(self) -> int:
        return len(self.ids)

    def take(self, rows: range) -> "Fleet":
        return Fleet._make(column[rows.start : rows.stop] for column in self)


def build_fleet(
    satellites: pd.DataFrame, role: str, grid: Grid, entries: range | None = None
) -> Fleet:
    """Group g takes `entries[g]`. The last serves satellites that came in outside any group.

    Sites are given no `entries`: each has its own, from 1.
    """
    chosen = (satellites["role"].to_numpy() == role) & (
        satellites["status"].to_numpy() != "excluded"
    )
    rows = satellites.loc[chosen]
    first_s, last_s = (
        (rows[name].to_numpy("datetime64[us]") - np.datetime64(grid.origin_us, "us"))
        / np.timedelta64(1, "s")
        for name in ("usable_from", "usable_until")
    )
    if entries is None:
        entry = np.arange(1, len(rows) + 1)
        identity = -entry
    else:
        entry = np.minimum(entries.start + rows["group"].to_numpy(np.int64), entries[-1])
        identity = pd.factorize(satellites["id"])[0][chosen]
    return Fleet(
        rows,
        rows["id"].tolist(),
        satrecs(rows),
        earth_fixed_km(rows),
        np.fmax(first_s, grid.offset_s(grid.start)),
        np.fmin(last_s, grid.offset_s(grid.end)),
        identity,
        entry,
    )
