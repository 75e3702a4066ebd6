"""Under `rolling.steady`, a window that holds a link keeps the rate that it was planned at.

The paper's score follows a window's length and mean range, so new elements move its rate by a
fraction of a percent. That is no news about the link, yet it would move every link's end.
"""

from pathlib import Path
from typing import Any

import pandas as pd

from ....data import Run, Scenario
from ....data.tables.parquet import column_names, read_batches, read_rows

# A greater change than this is taken to be real.
_SAME_RATE = 0.03
_RATE_SETTINGS: Any = {
    "link": {"rate_gbps", "max_range_km", "rates", "budget"},
    "quality": True,
    "stations": {"__all__": {"rate_gbps"}},
}


def steady_rates(previous: Run, windows: Path, scenario: Scenario) -> pd.Series:
    """The rates to keep, by this run's `window_id`."""
    old, new = (each.model_dump(include=_RATE_SETTINGS) for each in (previous.scenario, scenario))
    links = previous.table("links")
    links = links.loc[links["end"] > scenario.start]
    scored = not (scenario.link.rates or scenario.link.budget)
    scored &= "rate_steps" not in column_names(windows)
    if not (scenario.rolling.steady and scored and old == new and len(links)):
        return pd.Series(dtype=float)

    rates = read_rows(
        previous.path("windows"), "window_id", links["window_id"], ["window_id", "rate_gbps"]
    )
    links = links.merge(rates, on="window_id").loc[
        :, ["imager", "relay", "start", "end", "rate_gbps"]
    ]
    columns = ["window_id", "imager", "relay", "start", "end", "rate_gbps"]
    kept = [links.assign(window_id=0, rate_gbps_planned=0.0).iloc[:0]]
    for batch in read_batches(windows, columns):
        both = batch.merge(links, on=["imager", "relay"], suffixes=("", "_planned"))
        holds = (both["start"] < both["end_planned"]) & (both["end"] > both["start_planned"])
        holds &= (both["rate_gbps_planned"] / both["rate_gbps"] - 1).abs() <= _SAME_RATE
        kept.append(both.loc[holds])
    return pd.concat(kept).groupby("window_id")["rate_gbps_planned"].last()
