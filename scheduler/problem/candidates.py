"""The paper's candidate windows: the best share of each imager's windows, by quality."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from ...data import Scenario
from ...data.tables.grouping import codes_of, rows_by_code
from ...data.tables.parquet import TableSource, column_names, read_batches
from ...data.threads import map_on_threads


def candidate_windows(windows: TableSource, scenario: Scenario | None = None) -> pd.DataFrame:
    """The rows that are among the best `tasks.candidate_share` of their imager's windows.

    The paper makes its tasks from these. With `schedule.windows = "candidates"`, a plan may use
    no others.
    """
    floors = candidate_floors(windows, (scenario or Scenario()).tasks.candidate_share)
    return read_candidates(windows, floors).reset_index(drop=True)


def read_candidates(
    windows: TableSource,
    floors: Mapping[str, float],
    columns: Sequence[str] | None = None,
    categorical: Sequence[str] = (),
) -> pd.DataFrame:
    batches = read_batches(windows, columns, categorical=categorical)
    parts = list(map_on_threads(lambda batch: batch.loc[is_candidate(batch, floors)], batches))
    return (
        pd.concat(parts) if parts else pd.DataFrame(columns=[*(columns or column_names(windows))])
    )


def candidate_floors(windows: TableSource, share: float) -> dict[str, float]:
    """For each imager, the least quality among the best `share` of its windows."""
    merit = merit_column(column_names(windows))
    parts: defaultdict[str, list[np.ndarray]] = defaultdict(list)

    def by_imager(batch: pd.DataFrame) -> list[tuple[str, np.ndarray]]:
        (codes, names), values = codes_of(batch.loc[:, "imager"]), batch[merit].to_numpy()
        return [(str(names[code]), values[rows]) for code, rows in rows_by_code(codes)]

    batches = read_batches(windows, ["imager", merit], categorical=["imager"])
    for found in map_on_threads(by_imager, batches):
        for imager, values in found:
            parts[imager].append(values)
    floors = {}
    for imager, arrays in parts.items():
        values = np.concatenate(arrays)
        kept = max(1, int(share * len(values) + 1e-9))
        floors[imager] = float(np.partition(values, -kept)[-kept])
    return floors


def is_candidate(batch: pd.DataFrame, floors: Mapping[str, float]) -> np.ndarray:
    codes, imagers = codes_of(batch.loc[:, "imager"])
    floor = np.array([floors.get(imager, np.inf) for imager in imagers]).take(codes)
    return batch[merit_column(list(batch.columns))].to_numpy() >= floor


def merit_column(columns: list[str]) -> str:
    # Rate rises with quality, so it ranks a table from another tool in the same way.
    return "quality" if "quality" in columns else "rate_gbps"
