"""A schedule's rows as links."""

import numpy as np
import pandas as pd

from ..microseconds import floor_us
from .parquet import TableSource, column_names, read_rows
from .schemas import SCHEMAS


def with_links(schedule: pd.DataFrame, acquisition_s: float | pd.Series) -> pd.DataFrame:
    """Fill in `link_id` and `data_start` for a schedule in which every slice is its own link."""
    if "link_id" not in schedule:
        plans = schedule["plan_id"] if "plan_id" in schedule else np.zeros(len(schedule))
        schedule = schedule.assign(link_id=schedule.groupby(plans).cumcount())
    if "data_start" not in schedule:
        acquisition_us = floor_us(np.asarray(acquisition_s)).astype("timedelta64[us]")
        schedule = schedule.assign(data_start=schedule["start"] + acquisition_us)
    return schedule


def links_of(schedule: pd.DataFrame) -> pd.DataFrame:
    """One row for each link of a plan."""
    links = schedule.groupby("link_id", as_index=False).agg(
        window_id=("window_id", "first"),
        imager=("imager", "first"),
        relay=("relay", "first"),
        start=("start", "min"),
        data_start=("data_start", "min"),
        end=("end", "max"),
        slices=("start", "size"),
        volume_gbit=("volume_gbit", "sum"),
    )
    return pd.DataFrame(links, columns=SCHEMAS["links"].names)


def acquisition_times_s(links: pd.DataFrame, windows: TableSource, usual_s: float) -> np.ndarray:
    """How long each link takes to acquire: its window's own time, or else `usual_s`.

    The time before a link's first data can be longer, since a held link may be idle.
    """
    if links.empty or "acquisition_s" not in column_names(windows):
        return np.full(len(links), usual_s)
    own = read_rows(windows, "window_id", links["window_id"], ["window_id", "acquisition_s"])
    own_s = own.set_index("window_id")["acquisition_s"].reindex(links["window_id"])
    return own_s.fillna(usual_s).to_numpy(float)


def acquisition_share(links: pd.DataFrame, acquisition_s: np.ndarray) -> float | None:
    """The share of the links' time, idle time included, that is spent acquiring."""
    if links.empty:
        return None
    return float(acquisition_s.sum() / (links["end"] - links["start"]).dt.total_seconds().sum())
