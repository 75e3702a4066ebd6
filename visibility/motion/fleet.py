"""One role's usable satellites, as arrays that are cheap to cut into shards."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...orbits.propagation.propagator import satrecs
from .grid import Grid


class Fleet(NamedTuple):
    """Equal identities mean one object, listed in both roles. `entry` finds its constraints."""

    ids: list[str]
    records: list[Any]
    usable_from_s: np.ndarray
    usable_until_s: np.ndarray
    identity: np.ndarray
    entry: np.ndarray

    @property
    def size(self) -> int:
        return len(self.ids)

    def take(self, rows: range) -> "Fleet":
        return Fleet._make(column[rows.start : rows.stop] for column in self)


def build_fleet(satellites: pd.DataFrame, role: str, grid: Grid, entries: range) -> Fleet:
    """Group g takes `entries[g]`. The last serves satellites that came in outside any group."""
    chosen = (satellites["role"].to_numpy() == role) & (
        satellites["status"].to_numpy() != "excluded"
    )
    rows = satellites.loc[chosen]
    first_s, last_s = (
        (rows[name].to_numpy("datetime64[us]") - np.datetime64(grid.origin_us, "us"))
        / np.timedelta64(1, "s")
        for name in ("usable_from", "usable_until")
    )
    return Fleet(
        rows["id"].tolist(),
        satrecs(rows),
        np.fmax(first_s, grid.offset_s(grid.start)),
        np.fmin(last_s, grid.offset_s(grid.end)),
        pd.factorize(satellites["id"])[0][chosen],
        np.minimum(entries.start + rows["group"].to_numpy(np.int64), entries[-1]),
    )
