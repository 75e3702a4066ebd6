"""Reading a window table of any size into the records that are worth planning on."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...data import InputError, Scenario
from ...data.kernels.records import Array
from ...data.messages import progress, warn
from ...data.scenario.base import LARGEST
from ...data.tables.parquet import TableSource, column_names, read_batches, row_count
from ..tasks import candidate_floors, is_candidate
from ..tuning import DEEPEST_RANK, ROWS_HELD
from .blocked import free_times, keep_free
from .pruning import cover, in_order, ranks, roughly_in_order
from .records import US, Window, offsets, positions, ranges, to_microseconds

_COLUMNS = ["window_id", "imager", "relay", "start", "end", "rate_gbps"]
_MARGIN_COLUMNS = ["start_margin_s", "end_margin_s"]


class WindowSet(NamedTuple):
    """The windows to plan on, sorted by imager and start, and the names of their satellites.

    Every window left out lies inside one of `spare`, and is no faster.
    """

    kept: Array[Window]
    spare: Array[Window]
    names: list[str]

    def thinned(self, keep: np.ndarray) -> "WindowSet":
        spare = cover(in_order(Window.joined([self.spare, cover(self.kept.compress(~keep))])))
        return self._replace(kept=self.kept.compress(keep), spare=spare)

    def with_copies(self, copies: np.ndarray) -> tuple["WindowSet", np.ndarray]:
        """Each satellite this many times over, with its windows; and whose copy each then is."""
        satellites, more = np.arange(len(copies)), copies - 1
        original, count = np.r_[satellites, np.repeat(satellites, more)], more[self.kept["relay"]]
        added = self.kept.take(np.repeat(np.arange(len(self.kept)), count))
        added["relay"] = len(copies) + ranges(offsets(more)[self.kept["relay"]], count)
        names = [self.names[number] for number in original]
        return WindowSet(in_order(Window.joined([self.kept, added])), self.spare, names), original

    def skimmed(self) -> "WindowSet":
        return self.thinned(ranks(self.kept, self.names) < DEEPEST_RANK)


def read_windows(
    source: TableSource,
    tasks: pd.DataFrame,
    fixed: pd.DataFrame,
    scenario: Scenario,
    guard: int,
    terminals: dict[str, float],
) -> WindowSet:
    """Read the free time of the tasks' imagers. A table too large to hold is thinned on the way."""
    imagers = {name: number for number, name in enumerate(sorted(set(tasks["imager"])))}
    relays: dict[str, int] = {}
    # A fixed link takes all of a relay only if that has one terminal.
    single = fixed["relay"].map(terminals).fillna(scenario.hardware.relay_terminals) == 1
    free_imagers = free_times("imager", scenario.outages, fixed, guard)
    free_relays = free_times("relay", scenario.outages, fixed.loc[single], 0)

    held, spare = [Window.zeros(0)], Window.zeros(0)
    thinned = False
    for windows in _records(source, scenario, imagers, relays):
        windows = keep_free(windows, "imager", imagers, free_imagers)
        held.append(keep_free(windows, "relay", relays, free_relays))
        if sum(len(part) for part in held[1:]) >= ROWS_HELD:
            so_far = WindowSet(roughly_in_order(Window.joined(held)), spare, [*imagers, *relays])
            so_far = so_far.skimmed()
            held, spare, thinned = [so_far.kept], so_far.spare, True

    # Relays were numbered as they came. Numbering them by name forgets the order of the rows.
    windows = Window.joined(held)
    by_name = len(imagers) + positions(relays, sorted(relays))
    windows["relay"] = by_name[windows["relay"] - len(imagers)]
    whole = WindowSet(windows, spare, [*imagers, *sorted(relays)])
    if thinned:
        # The exact sort is slow, so it waits until most of the last rows are gone.
        whole = whole._replace(kept=roughly_in_order(windows)).skimmed()
    whole = whole._replace(kept=in_order(whole.kept))
    return whole.skimmed() if thinned else whole


def _records(
    source: TableSource, scenario: Scenario, imagers: dict[str, int], relays: dict[str, int]
) -> Iterator[Array[Window]]:
    """The windows that could carry data, in batches. Each new relay is added to `relays`."""
    present = column_names(source)
    if missing := [name for name in _COLUMNS if name not in present]:
        raise InputError(f"the windows have no column {', '.join(missing)}")
    floors, wanted = None, ["acquisition_s"]
    if scenario.schedule.windows == "candidates":
        floors = candidate_floors(source, scenario.tasks.candidate_share)
        wanted += ["quality"]
    if scenario.link.margin == "auto":
        wanted += _MARGIN_COLUMNS
        if _MARGIN_COLUMNS[0] not in present:
            warn('link.margin = "auto" has no effect, as these windows come with no margins.')
    columns = _COLUMNS + [name for name in wanted if name in present]
    rows, done = row_count(source), 0
    with progress("Reading windows") as report:
        for batch in read_batches(source, columns) if rows else ():
            windows = _to_records(batch, imagers, relays)
            windows["start_us"] += _margin_us(batch, "start_margin_s", scenario)
            windows["end_us"] -= _margin_us(batch, "end_margin_s", scenario)
            acquisition_s = _given(batch, "acquisition_s", scenario.link.acquisition_s)
            rate = windows["rate_gbit_us"]
            usable = (windows["imager"] >= 0) & (rate > 0) & np.isfinite(rate)
            usable &= windows["end_us"] - windows["start_us"] > acquisition_s * US
            if floors is not None:
                usable &= is_candidate(batch, floors)
            yield windows.compress(usable)
            done += len(batch)
            report(done / rows)


def _margin_us(batch: pd.DataFrame, column: str, scenario: Scenario) -> np.ndarray:
    margin = scenario.link.margin
    margin_s = np.clip(_given(batch, column, 0) if margin == "auto" else margin, 0, LARGEST)
    return np.ceil(margin_s * US - 1e-4).astype(np.int64)


def _given(batch: pd.DataFrame, column: str, default: float) -> np.ndarray | float:
    return batch[column].to_numpy(float, na_value=default) if column in batch else default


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
