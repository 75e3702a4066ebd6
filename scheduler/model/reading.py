"""Reading a window table of any size into the records that are worth planning on."""

import zlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...data import Scenario
from ...data.tables import TableSource, column_names, read_batches
from ..tasks import candidate_floors, is_candidate
from .blocked import free_times, keep_free
from .pruning import DEEPEST, cover, in_order, ranks, roughly_in_order
from .records import US, WINDOW, to_microseconds

_COLUMNS = ["window_id", "imager", "relay", "start", "end", "rate_gbps"]
# Up to this many windows for each task are kept; more would only slow the search.
_WINDOWS_PER_TASK = 40
_NEVER_PRUNED = 10_000
_ROWS_HELD = 2_000_000


class WindowSet(NamedTuple):
    """`kept` are for planning. Every window left out lies inside one of `spare`, and is no faster.

    Both are sorted by imager and start. `names` lists the terminals: imagers, then relays.
    """

    kept: np.ndarray
    spare: np.ndarray
    names: list[str]


def read_windows(
    source: TableSource, tasks: pd.DataFrame, fixed: pd.DataFrame, scenario: Scenario, guard: int
) -> WindowSet:
    imagers = {name: number for number, name in enumerate(sorted(set(tasks["imager"])))}
    relays: dict[str, int] = {}
    free_imagers = free_times("imager", scenario.outages, fixed, guard)
    free_relays = free_times("relay", scenario.outages, fixed, 0)
    allowed = max(_NEVER_PRUNED, _WINDOWS_PER_TASK * len(tasks))

    held, spare = [np.empty(0, WINDOW)], np.empty(0, WINDOW)
    seen = unpruned = 0
    for windows in _records(source, scenario, imagers, relays):
        windows = keep_free(windows, "imager", imagers, free_imagers)
        held.append(keep_free(windows, "relay", relays, free_relays))
        seen, unpruned = seen + len(held[-1]), unpruned + len(held[-1])
        if seen > allowed and unpruned >= _ROWS_HELD:
            windows = roughly_in_order(np.concatenate(held))
            keep = ranks(windows, _hashes([*imagers, *relays])) < DEEPEST
            spare = cover(roughly_in_order(np.concatenate([spare, cover(windows[~keep])])))
            held, unpruned = [windows[keep]], 0

    # Relays were numbered as they came. Numbering them by name forgets the order of the rows.
    names = [*imagers, *sorted(relays)]
    renumbered = np.arange(len(names))
    renumbered[[relays[name] for name in sorted(relays)]] = range(len(imagers), len(names))
    windows = np.concatenate(held)
    windows["relay"] = renumbered[windows["relay"]]
    windows = in_order(windows)
    if seen > allowed:
        rank = ranks(windows, _hashes(names))
        kept_by_depth = np.cumsum(np.bincount(rank, minlength=DEEPEST)[:DEEPEST])
        keep = rank < max(1, np.count_nonzero(kept_by_depth <= allowed))
        spare = cover(in_order(np.concatenate([spare, cover(windows[~keep])])))
        windows = windows[keep]
    return WindowSet(windows, spare, names)


def _records(
    source: TableSource, scenario: Scenario, imagers: dict[str, int], relays: dict[str, int]
) -> Iterator[np.ndarray]:
    """The windows that could carry data, in batches. Each new relay is added to `relays`."""
    floors, columns = None, _COLUMNS
    if scenario.schedule.windows == "candidates":
        floors = candidate_floors(source, scenario.tasks.candidate_share)
        columns = _COLUMNS + ["quality"] * ("quality" in column_names(source))
    for batch in read_batches(source, columns):
        if batch.empty:
            continue
        windows = np.zeros(len(batch), WINDOW)
        windows["id"] = batch["window_id"].to_numpy()
        windows["start"] = to_microseconds(batch.loc[:, "start"])
        windows["end"] = to_microseconds(batch.loc[:, "end"])
        windows["rate"] = batch["rate_gbps"].to_numpy() / US
        codes, names = pd.factorize(batch["imager"])
        windows["imager"] = np.array([imagers.get(name, -1) for name in names])[codes]
        codes, names = pd.factorize(batch["relay"])
        numbers = [relays.setdefault(name, len(imagers) + len(relays)) for name in names]
        windows["relay"] = np.array(numbers)[codes]

        usable = (windows["imager"] >= 0) & (windows["rate"] > 0)
        usable &= windows["end"] - windows["start"] > scenario.link.acquisition_s * US
        if floors is not None:
            usable &= is_candidate(batch, floors)
        yield windows[usable]


def _hashes(names: list[str]) -> np.ndarray:
    return np.array([zlib.crc32(name.encode()) for name in names], np.uint64)
