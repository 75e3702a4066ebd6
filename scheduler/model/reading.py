"""Reading a window table of any size into the records that are worth planning on."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...data import InputError, Scenario
from ...data.kernels.records import Array
from ...data.messages import progress
from ...data.tables.parquet import TableSource, column_names, read_batches, row_count
from ..tasks import candidate_floors, is_candidate
from ..tuning import DEEPEST_RANK, ROWS_HELD
from .blocked import free_times, keep_free
from .pruning import cover, in_order, ranks, roughly_in_order
from .records import US, Window, positions, to_microseconds

_COLUMNS = ["window_id", "imager", "relay", "start", "end", "rate_gbps"]


class WindowSet(NamedTuple):
    """The windows to plan on, sorted by imager and start, and the names of their terminals.

    Every window left out lies inside one of `spare`, and is no faster.
    """

    kept: Array[Window]
    spare: Array[Window]
    names: list[str]

    def thinned(self, keep: np.ndarray) -> "WindowSet":
        spare = cover(in_order(Window.joined([self.spare, cover(self.kept.compress(~keep))])))
        return WindowSet(self.kept.compress(keep), spare, self.names)

    def skimmed(self) -> "WindowSet":
        return self.thinned(ranks(self.kept, self.names) < DEEPEST_RANK)


def read_windows(
    source: TableSource, tasks: pd.DataFrame, fixed: pd.DataFrame, scenario: Scenario, guard: int
) -> WindowSet:
    """Read the free time of the tasks' imagers. A table too large to hold is thinned on the way."""
    imagers = {name: number for number, name in enumerate(sorted(set(tasks["imager"])))}
    relays: dict[str, int] = {}
    free_imagers = free_times("imager", scenario.outages, fixed, guard)
    free_relays = free_times("relay", scenario.outages, fixed, 0)

    held, spare = [Window.zeros(0)], Window.zeros(0)
    thinned = False
    for windows in _records(source, scenario, imagers, relays):
        windows = keep_free(windows, "imager", imagers, free_imagers)
        held.append(keep_free(windows, "relay", relays, free_relays))
        if sum(len(part) for part in held[1:]) >= ROWS_HELD:
            so_far = WindowSet(roughly_in_order(Window.joined(held)), spare, [*imagers, *relays])
            windows, spare, _ = so_far.skimmed()
            held, thinned = [windows], True

    # Relays were numbered as they came. Numbering them by name forgets the order of the rows.
    names = [*imagers, *sorted(relays)]
    windows = Window.joined(held)
    by_name = len(imagers) + positions(relays, sorted(relays))
    windows["relay"] = by_name[windows["relay"] - len(imagers)]
    if thinned:
        # The exact sort is slow, so it waits until most of the last rows are gone.
        windows, spare, _ = WindowSet(roughly_in_order(windows), spare, names).skimmed()
    whole = WindowSet(in_order(windows), spare, names)
    return whole.skimmed() if thinned else whole


def _records(
    source: TableSource, scenario: Scenario, imagers: dict[str, int], relays: dict[str, int]
) -> Iterator[Array[Window]]:
    """The windows that could carry data, in batches. Each new relay is added to `relays`."""
    if missing := [name for name in _COLUMNS if name not in column_names(source)]:
        raise InputError(f"the windows have no column {', '.join(missing)}")
    floors, columns = None, _COLUMNS
    if scenario.schedule.windows == "candidates":
        floors = candidate_floors(source, scenario.tasks.candidate_share)
        columns = _COLUMNS + ["quality"] * ("quality" in column_names(source))
    rows, done = row_count(source), 0
    with progress("Reading windows") as report:
        for batch in read_batches(source, columns) if rows else ():
            windows = _to_records(batch, imagers, relays)
            usable = (
                (windows["imager"] >= 0)
                & (windows["rate_gbit_us"] > 0)
                & np.isfinite(windows["rate_gbit_us"])
            )
            usable &= windows["end_us"] - windows["start_us"] > scenario.link.acquisition_s * US
            if floors is not None:
                usable &= is_candidate(batch, floors)
            yield windows.compress(usable)
            done += len(batch)
            report(done / rows)


def _to_records(
    batch: pd.DataFrame, imagers: dict[str, int], relays: dict[str, int]
) -> Array[Window]:
    windows = Window.zeros(len(batch))
    windows["id"] = batch["window_id"].to_numpy()
    windows["start_us"] = to_microseconds(batch.loc[:, "start"], round_up=True)
    windows["end_us"] = to_microseconds(batch.loc[:, "end"])
    windows["rate_gbit_us"] = batch["rate_gbps"].to_numpy() / US
    codes, names = pd.factorize(batch["imager"])
    windows["imager"] = np.array([imagers.get(name, -1) for name in names])[codes]
    codes, names = pd.factorize(batch["relay"])
    numbers = [relays.setdefault(name, len(imagers) + len(relays)) for name in names]
    windows["relay"] = np.array(numbers)[codes]
    return windows
