"""One satellite's states in TEME, in arcs that no interpolation crosses."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .interpolation import interpolate

UNIX_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
UNIX_EPOCH_JD = 2_440_587.5

# Some tools start a segment a millisecond after the last one ended.
_SEAM_US = 10_000
# Less than the microsecond to which times are kept.
_ROUNDING_S = 6e-7


class Arc(NamedTuple):
    """Times are Unix microseconds. `states` is [time, 6], and may reach beyond the usable span."""

    from_us: int
    until_us: int
    times_us: np.ndarray
    states: np.ndarray


@dataclass(frozen=True, eq=False)
class Ephemeris:
    """The arcs follow one another in time, and meet at a manoeuvre or leave a gap."""

    arcs: tuple[Arc, ...]

    @classmethod
    def of(cls, arcs: Iterable[Arc]) -> "Ephemeris":
        """Where arcs overlap, the one that is given later holds."""
        kept: list[Arc] = []
        for new in arcs:
            if kept and kept[-1].until_us > new.from_us:
                before = [a._replace(until_us=min(a.until_us, new.from_us)) for a in kept]
                after = [a._replace(from_us=max(a.from_us, new.until_us)) for a in kept]
                kept = [arc for arc in (*before, new, *after) if arc.from_us < arc.until_us]
            elif new.from_us < new.until_us:
                kept.append(new)
        for index, (arc, following) in enumerate(pairwise(kept)):
            if following.from_us - arc.until_us <= _SEAM_US:
                kept[index] = arc._replace(until_us=following.from_us)
        return cls(tuple(kept))

    @property
    def spans_us(self) -> list[tuple[int, int]]:
        """The times that it covers without a gap."""
        spans: list[tuple[int, int]] = []
        for arc in self.arcs:
            goes_on = bool(spans) and spans[-1][1] == arc.from_us
            spans.append((spans.pop()[0] if goes_on else arc.from_us, arc.until_us))
        return spans

    def between(self, from_us: int, until_us: int) -> "Ephemeris":
        """Only these times, so that a manoeuvre at either end is seen from inside."""
        cut = (
            arc._replace(from_us=max(arc.from_us, from_us), until_us=min(arc.until_us, until_us))
            for arc in self.arcs
        )
        return Ephemeris(tuple(arc for arc in cut if arc.from_us < arc.until_us))

    def states(self, origin_us: int, offsets_s: np.ndarray) -> np.ndarray:
        """Position (km) and velocity (km/s) as [time, 6]; NaN outside the arcs."""
        offsets_s = np.asarray(offsets_s, float)
        states = np.full((len(offsets_s), 6), np.nan)
        for arc in self.arcs:
            from_s, until_s = (arc.from_us - origin_us) / 1e6, (arc.until_us - origin_us) / 1e6
            inside = (offsets_s > from_s - _ROUNDING_S) & (offsets_s < until_s + _ROUNDING_S)
            if inside.any():
                samples_s = (arc.times_us - origin_us) / 1e6
                states[inside] = interpolate(samples_s, arc.states, offsets_s[inside])
        return states

    def as_cell(self) -> list[dict[str, Any]]:
        """What the satellites table holds in its column `ephemeris`."""
        return [arc._asdict() | {"states": arc.states.ravel()} for arc in self.arcs]


def ephemerides_in(satellites: pd.DataFrame) -> dict[int, Ephemeris]:
    """By position in the table, the ephemerides of the satellites that have one."""
    if "ephemeris" not in satellites:
        return {}
    cells = satellites["ephemeris"]
    return {
        row: Ephemeris(tuple(map(_arc, cells.iloc[row])))
        for row in np.flatnonzero(cells.notna()).tolist()
    }


def to_us(time: datetime) -> int:
    return (time - UNIX_EPOCH) // timedelta(microseconds=1)


def to_time(unix_us: int) -> datetime:
    return UNIX_EPOCH + timedelta(microseconds=int(unix_us))


def _arc(cell: dict[str, Any]) -> Arc:
    states = np.asarray(cell["states"]).reshape(-1, 6)
    return Arc(int(cell["from_us"]), int(cell["until_us"]), np.asarray(cell["times_us"]), states)
