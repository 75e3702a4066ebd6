"""Reading the pointing of the windows and the fixed links whose imagers take time to turn."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from ...data import InputError
from ...data.kernels.records import Array
from ...data.tables.parquet import TableSource
from ...data.tables.schemas import POINTING
from .pointing import NO_TRACK, Pointing, make_pointing
from .rates import read_columns
from .records import Window, columns_us


class Tracks(NamedTuple):
    pointing: Pointing
    of_window: np.ndarray
    of_fixed_link: np.ndarray


def read_tracks(
    source: TableSource,
    windows: Array[Window],
    window_us_per_rad: np.ndarray,
    fixed_links: pd.DataFrame,
    fixed_us_per_rad: np.ndarray,
) -> Tracks:
    """Each window and fixed link comes with its time to turn, which is 0 if it needs no track."""
    # A link of an earlier plan has no window any more, and brings its own `pointing_km`.
    is_past = (fixed_links["window_id"] < 0).to_numpy() & (fixed_us_per_rad > 0)
    ids = np.r_[windows["id"], fixed_links["window_id"].to_numpy(np.int64)]
    us_per_rad = np.r_[window_us_per_rad, fixed_us_per_rad * ~is_past]
    rows = np.flatnonzero(us_per_rad > 0)
    listed_ids, first, number = np.unique(ids[rows], return_index=True, return_inverse=True)
    track = np.full(len(ids), NO_TRACK)
    track[rows] = 1 + number
    track[len(windows) + np.flatnonzero(is_past)] = 1 + len(listed_ids) + np.arange(is_past.sum())

    wanted = Window.zeros(len(listed_ids))
    wanted["id"] = listed_ids
    found = read_columns(source, wanted, ["start", "end", "pointing_km"])
    listed = found.get("pointing_km", pa.nulls(len(wanted), POINTING))
    blank = (listed.value_lengths().fill_null(0).to_numpy() == 0) & (rows[first] < len(windows))
    if blank.any():
        raise InputError(
            f"window {listed_ids[blank.argmax()]}: has no pointing_km, which terminal.slew_deg_s "
            "needs. Find the windows with Lightpass under this scenario."
        )
    past = fixed_links.loc[is_past]
    spans = pd.DataFrame({"window_id": np.r_[listed_ids, past["window_id"]]})
    for name, past_us in zip(("start", "end"), columns_us(past, "start", "end"), strict=True):
        listed_us = found[name].cast(pa.int64()).fill_null(0).to_numpy() if found else past_us[:0]
        spans[f"{name}_us"] = np.r_[listed_us, past_us]
    spans["slew_us_per_rad"] = np.r_[us_per_rad[rows[first]], fixed_us_per_rad[is_past]]
    own = pa.array(past["pointing_km"].tolist(), POINTING, from_pandas=True)
    pointing = make_pointing(spans, pa.concat_arrays([listed, own]))
    return Tracks(pointing, track[: len(windows)], track[len(windows) :])
