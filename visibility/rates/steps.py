"""The most that each window can carry at each moment, and the table's rates that follow from it."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from ...data.intervals import Intervals
from ...data.microseconds import whole_us
from ...data.tables.schemas import RATE_STEP, TIME
from ..motion.tracks import Tracks
from ..search.found import Found
from ..search.pairs import SearchSetup
from ..search.timelines import Timelines
from .modes import Modes


class RangeLimit(NamedTuple):
    """Which mode each pair can use at each moment.

    The modes before number `first` are out of reach everywhere. For each later mode, `beyond` holds
    the intervals in which a pair is out of its reach. So the mode in use is `first` + the depth.
    """

    modes: Modes
    first: int
    beyond: Intervals

    @classmethod
    def of(
        cls,
        modes: Modes,
        pieces: Found,
        ends: tuple[Tracks, Tracks],
        setup: SearchSetup,
        timelines: Timelines,
    ) -> "RangeLimit":
        from .bands import RANGE_TOLERANCE_KM, spans_beyond

        nearest_km = pieces.range_min_km.min(initial=np.inf) - RANGE_TOLERANCE_KM
        first = int(np.searchsorted(modes.reach_km[:-1], nearest_km))
        rows, spans = spans_beyond(modes.reach_km[first:-1], pieces, *ends, setup)
        imager, relay = ends[0].satellite[pieces.imager], ends[1].satellite[pieces.relay]
        pairs = timelines.pair(imager, relay)[rows]
        beyond = timelines.intervals(pairs, whole_us(spans["start_s"]), whole_us(spans["end_s"]))
        return cls(modes, first, beyond)


def ceilings(
    found: Found,
    timelines: Timelines,
    by_range: RangeLimit | None,
    ranged: np.ndarray,
    by_gateway: dict[float, Intervals],
) -> pa.Array:
    """For each window, the steps in the most that it can carry; infinite if nothing limits it.

    `by_range` holds for the `ranged` windows. `by_gateway` gives, for each rate, the times in a
    relay's timeline at which it can pass that much down.
    """
    pairs = timelines.pair(found.imager, found.relay)
    rows, times_us = [np.arange(len(pairs))], [found.start_us]
    limits = [(found.relay, served) for served in by_gateway.values()]
    for timeline, intervals in [*limits, *([(pairs, by_range.beyond)] if by_range else [])]:
        starts = timelines.points(timeline, found.start_us)
        inside, edges = intervals.edges_inside(starts, timelines.points(timeline, found.end_us))
        rows.append(inside)
        times_us.append(edges % timelines.length_us)
    points = np.unique(timelines.points(np.concatenate(rows), np.concatenate(times_us)))
    row, start_us = np.divmod(points, timelines.length_us)

    gbps = np.full(len(row), np.inf)
    for rate_gbps in sorted(by_gateway):
        is_served = by_gateway[rate_gbps].depth(timelines.points(found.relay[row], start_us)) > 0
        gbps[is_served] = rate_gbps
    if by_range:
        modes, first, beyond = by_range
        mode_gbps = modes.gbps[first + beyond.depth(timelines.points(pairs[row], start_us))]
        mode_gbps = np.maximum(mode_gbps, modes.assured_gbps(found.range_max_km)[row])
        gbps = np.where(ranged[row], np.minimum(gbps, mode_gbps), gbps)
    steps = pa.StructArray.from_arrays([pa.array(start_us), pa.array(gbps)], ["start_us", "gbps"])
    return pa.ListArray.from_arrays(_offsets(row, len(pairs)), steps)


def stepped_rates(
    found: Found, ceilings: pa.Array, usual_gbps: np.ndarray, origin_us: int
) -> dict[str, np.ndarray | pa.Array]:
    """The columns `rate_gbps` and `rate_steps`, for windows that would run at `usual_gbps`."""
    row = ceilings.value_parent_indices().to_numpy()
    start_us, gbps = (column.to_numpy() for column in ceilings.flatten().flatten())
    gbps = np.minimum(gbps, usual_gbps[row])
    changes = (np.diff(row, prepend=-1) != 0) | (np.diff(gbps, prepend=-1) != 0)
    row, start_us, gbps = row[changes], start_us[changes], gbps[changes]

    is_last = np.diff(row, append=-1) != 0
    end_us = np.where(is_last, found.end_us[row], np.roll(start_us, -1))
    shares = (end_us - start_us) / (found.end_us - found.start_us)[row]
    windows = len(usual_gbps)
    constant = np.bincount(row, minlength=windows) == 1
    listed = ~constant[row]
    fields = [pa.array(start_us[listed] + origin_us, TIME), pa.array(gbps[listed])]
    steps = pa.StructArray.from_arrays(fields, fields=list(RATE_STEP))
    return {
        "rate_gbps": np.bincount(row, gbps * shares, windows),
        "rate_steps": pa.ListArray.from_arrays(
            _offsets(row[listed], windows), steps, mask=pa.array(constant)
        ),
    }


def _offsets(row: np.ndarray, rows: int) -> pa.Array:
    return pa.array(np.searchsorted(row, np.arange(rows + 1)), pa.int32())
