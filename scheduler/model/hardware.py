"""What a window table says beyond the paper's model: terminals, storage, acquisition, rates."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from ...data import InputError, Scenario
from ...data.kernels.records import Array
from ...data.tables.parquet import TableSource, column_names, read_arrow_rows, read_batches
from ...data.tables.schemas import FULL_SCHEMAS
from .records import US, RateStep, Window, offsets, ranges


class Rates(NamedTuple):
    """Window w has the steps from `first[w]` to `first[w + 1]`, of which there is at least one."""

    steps: Array[RateStep]
    first: np.ndarray

    def of(self, keep: np.ndarray) -> "Rates":
        count = np.diff(self.first)
        return Rates(self.steps.compress(np.repeat(keep, count)), np.r_[0, np.cumsum(count[keep])])

    def ends_us(self, windows: Array[Window]) -> np.ndarray:
        """When each step ends."""
        ends_us = np.roll(self.steps["start_us"], -1)
        ends_us[self.first[1:] - 1] = windows["end_us"]
        return ends_us

    @property
    def peak_gbit_us(self) -> np.ndarray:
        return np.maximum.reduceat(self.steps["rate_gbit_us"], self.first[:-1])


def acquisition_us(seconds: float | np.ndarray) -> np.ndarray:
    return np.floor(np.asarray(seconds) * US + 1e-4).astype(np.int64)


def least_by_satellite(source: TableSource, role: str, column: str) -> dict[str, float]:
    """The value that a column gives each imager or relay, where it gives one."""
    if column not in column_names(source):
        return {}
    batches = read_batches(source, [role, column], categorical=[role])
    parts = [batch.dropna().groupby(role, observed=True)[column].min() for batch in batches]
    found = sorted((pair for part in parts for pair in part.items()), key=lambda pair: -pair[1])
    return {str(name): float(value) for name, value in found}


def read_rates_and_acquisitions(
    source: TableSource, windows: Array[Window], scenario: Scenario
) -> tuple[Rates, np.ndarray]:
    """Each window's rates, and its acquisition in microseconds."""
    own = _columns_of(source, windows, ["rate_steps", "acquisition_s"])
    seconds = np.full(len(windows), scenario.link.acquisition_s, float)
    if "acquisition_s" in own:
        given = own["acquisition_s"].to_numpy(zero_copy_only=False)
        seconds = np.where(np.isnan(given), seconds, given)
    return _rates(own.get("rate_steps"), windows), acquisition_us(seconds)


def constant_rates(windows: Array[Window]) -> Rates:
    steps = RateStep.zeros(len(windows))
    steps["start_us"], steps["rate_gbit_us"] = windows["start_us"], windows["rate_gbit_us"]
    return Rates(steps, np.arange(len(windows) + 1))


def _rates(listed: pa.Array | None, windows: Array[Window]) -> Rates:
    """Each window's steps, cut to what margins and outages have left of it."""
    if listed is None or not len(flat := listed.flatten()):
        return constant_rates(windows)
    given = listed.value_lengths().fill_null(0).to_numpy()
    count = np.maximum(given, 1)
    window = np.repeat(np.arange(len(windows)), count)
    steps = constant_rates(windows).steps.take(window)
    own = ranges(offsets(count), given)
    steps["start_us"][own] = flat.field("start").cast(pa.int64()).to_numpy()
    steps["rate_gbit_us"][own] = flat.field("rate_gbps").to_numpy(zero_copy_only=False) / US

    start_us, end_us = windows["start_us"][window], windows["end_us"][window]
    follows = np.r_[window[1:] == window[:-1], False]
    until_us = np.where(follows, np.roll(steps["start_us"], -1), end_us)
    faulty = ~(steps["rate_gbit_us"] > 0) | (follows & (until_us < steps["start_us"]))
    faulty[offsets(count)] |= steps["start_us"][offsets(count)] > windows["start_us"]
    if faulty.any():
        raise InputError(
            f"window {windows['id'][window[faulty.argmax()]]}: its rate_steps must be in order, "
            "begin at its start and have rates above 0"
        )
    steps["start_us"] = np.maximum(steps["start_us"], start_us)
    inside = steps["start_us"] < np.minimum(until_us, end_us)
    return Rates(steps.compress(inside), np.searchsorted(window[inside], np.arange(len(count) + 1)))


def _columns_of(
    source: TableSource, windows: Array[Window], optional: list[str]
) -> dict[str, pa.Array]:
    """These windows' values, in those of the columns that the table has."""
    names = [name for name in column_names(source) if name in optional]
    if not (names and len(windows)):
        return {}
    rows = read_arrow_rows(source, "window_id", pd.Series(windows["id"]), ["window_id", *names])
    ids, schema = rows["window_id"].to_numpy(), FULL_SCHEMAS["windows"]
    order = np.argsort(ids)
    own = order[np.searchsorted(ids[order], windows["id"])]
    return {n: rows[n].cast(schema.field(n).type).combine_chunks().take(own) for n in names}
