"""How short the windows are, and how much imagers compete for relays: the paper's Table 3."""

from collections.abc import Collection, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..data import InputError
from ..data.kernels.compiling import allocation_free
from ..data.kernels.records import Array, integers
from ..data.microseconds import unix_microseconds
from ..data.tables.grouping import codes_of
from ..data.tables.parquet import TableSource, searched_batches

_HOTSPOT_FIGURES = ["overlapping_pairs", "overlap_s", "conflict_windows", "most_imagers"]
_SHORT_S = 200


class WindowStatistics(NamedTuple):
    """`summary` holds the figures of Table 3, and `hotspots` a row for each receiver seen."""

    summary: dict[str, float]
    hotspots: pd.DataFrame


def window_statistics(windows: TableSource, stations: Collection[str] = ()) -> WindowStatistics:
    """Summarise a table of windows. A file must keep each receiver's rows together.

    The `relay` column also holds stations. Give their ids, to have them counted apart.
    """
    if isinstance(windows, pd.DataFrame):
        windows = windows.sort_values("relay", kind="stable")
    rows, durations_s = [], []
    for relay, start_us, end_us in _by_relay(windows):
        rows.append((relay, len(start_us), *_hotspot_figures(start_us, end_us)))
        # Single precision halves the only memory here that grows with the table.
        durations_s.append(((end_us - start_us) / 1e6).astype(np.float32))
    if not rows:
        raise InputError("there are no windows to summarise")

    hotspots = pd.DataFrame(rows, columns=["relay", "windows", *_HOTSPOT_FIGURES])
    figures = hotspots[_HOTSPOT_FIGURES].to_numpy(float)
    spread = np.ptp(figures, axis=0)
    hotspots["score"] = ((figures - figures.min(axis=0)) / np.where(spread, spread, 1)).mean(axis=1)
    duration_s = np.concatenate(durations_s)
    duration_s.sort()  # quicker than numpy's median, which does without vector instructions
    middle_s = duration_s[(len(duration_s) - 1) // 2 : len(duration_s) // 2 + 1]
    summary = {
        "windows": len(duration_s),
        "mean_duration_s": float(duration_s.mean(dtype=float)),
        "median_duration_s": float(middle_s.mean()),
        "share_under_200_s": float((duration_s < _SHORT_S).mean()),
        "conflict_share": float(hotspots["conflict_windows"].sum() / len(duration_s)),
        **receiver_counts(hotspots, stations),
    }
    return WindowStatistics(summary, hotspots)


def receiver_counts(hotspots: pd.DataFrame, stations: Collection[str]) -> dict[str, int]:
    """How many relays have a window, and how many a conflict. Likewise stations, if any exist."""
    is_station = hotspots["relay"].isin(list(stations))
    kinds = {"relays": ~is_station} | ({"stations": is_station} if len(stations) else {})
    counts = {}
    for kind, chosen in kinds.items():
        counts[f"{kind}_seen"] = int(chosen.sum())
        counts[f"{kind}_in_conflict"] = int((chosen & (hotspots["conflict_windows"] > 0)).sum())
    return counts


def _by_relay(windows: TableSource) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    current, pieces = "", []
    for batch in searched_batches(windows, ["relay", "start", "end"], ["relay"]):
        codes, relays = codes_of(batch["relay"])
        times = [unix_microseconds(batch[name]) for name in ("start", "end")]
        if (codes < 0).any():
            raise InputError("a window has no relay")
        firsts = np.flatnonzero(np.diff(codes, prepend=-1))
        if len(firsts) > len(np.unique(codes[firsts])):
            raise InputError(f"{windows}: is not ordered by relay; read it as a DataFrame")
        for first, stop in pairwise([*firsts, len(codes)]):
            relay, run = relays[codes[first]], [edges[first:stop] for edges in times]
            if pieces and relay != current:
                yield current, *_joined(pieces)
                pieces = []
            current = relay
            pieces.append(run)
    if pieces:
        yield current, *_joined(pieces)


def _joined(pieces: list[list[np.ndarray]]) -> tuple[np.ndarray, np.ndarray]:
    start_us, end_us = pieces[0] if len(pieces) == 1 else np.concatenate(pieces, axis=1)
    return start_us, end_us


def _hotspot_figures(start_us: np.ndarray, end_us: np.ndarray) -> tuple[int, float, int, int]:
    """One relay's `_HOTSPOT_FIGURES`.

    One imager's windows on a relay never overlap, so every overlap is between two imagers.
    """
    # An event is twice its time, plus 1 for a start. So at equal times ends sort before starts,
    # and windows that only touch do not overlap.
    events = 2 * np.concatenate([start_us, end_us])
    events[: len(start_us)] += 1
    events.sort()
    return _sweep(integers(events))


@allocation_free
def _sweep(events: Array[int]) -> tuple[int, float, int, int]:
    active = pairs = overlap_us = alone = most = 0
    for index in range(len(events) - 1):
        event, following = events[index], events[index + 1]
        opens, opens_next = event & 1, following & 1
        pairs += active * opens
        active += 2 * opens - 1
        overlap_us += (active * (active - 1) >> 1) * ((following >> 1) - (event >> 1))
        alone += (active == 1) * opens * (1 - opens_next)
        most = max(most, active)
    return pairs, overlap_us / 1e6, len(events) // 2 - alone, most
