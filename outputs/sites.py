"""A run's places on the ground."""

import pandas as pd

from ..data import Run
from ..data.tables.parquet import column_names, read_table
from ..data.tables.terminal_columns import radio_ids

_COLUMNS = ["id", "name", "role", "status", "latitude_deg", "longitude_deg", "altitude_m"]


def ground_sites(run: Run) -> pd.DataFrame:
    """The stations and gateways in use, if there are any."""
    sites = _all_sites(run)
    return sites.loc[sites["status"] != "excluded"]


def station_ids(run: Run) -> set[str]:
    """The receivers that are on the ground."""
    sites = _all_sites(run)
    return set(sites.loc[sites["role"] == "station", "id"])


def optical_ids(run: Run) -> set[str]:
    """The stations that take laser links."""
    if not (stations := station_ids(run)):
        return set()
    path = run.path("satellites")
    columns = [name for name in ("id", "role", "group", "optical") if name in column_names(path)]
    return stations - radio_ids(read_table(path, columns), run.scenario)


def _all_sites(run: Run) -> pd.DataFrame:
    path = run.path("satellites")
    if not (run.has("satellites") and "latitude_deg" in column_names(path)):
        return pd.DataFrame(columns=_COLUMNS)
    table = read_table(path, _COLUMNS)
    return table.loc[table["role"].isin(["station", "gateway"])].drop_duplicates(["role", "id"])
