"""A value that each satellite has, such as its storage, read from a column of its windows."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ...data.messages import count
from ...data.tables.parquet import TableSource, column_names, read_batches


def _no_satellites() -> pd.DataFrame:
    return pd.DataFrame(columns=["least", "most"], dtype=float)


@dataclass(frozen=True)
class SatelliteLimit:
    """The least and the most that each satellite's windows give. Others have the `usual` value."""

    usual: float
    own: pd.DataFrame = field(default_factory=_no_satellites)

    def least(self, satellites: list[str] | pd.Series) -> np.ndarray:
        return self.own["least"].reindex(satellites).to_numpy(float, na_value=self.usual)

    def most(self, satellites: list[str] | pd.Series) -> np.ndarray:
        return self.own["most"].reindex(satellites).to_numpy(float, na_value=self.usual)

    @property
    def varying(self) -> pd.DataFrame:
        return self.own.loc[self.own["least"] < self.own["most"]]

    def disagreement(self, role: str, column: str) -> str:
        name, (least, most) = self.varying.index[0], self.varying.iloc[0]
        return (
            f"The windows of {count(len(self.varying), role)} disagree on {column}: those of "
            f"{name} give {least:g} to {most:g}, where an empty cell stands for {self.usual:g}"
        )


def read_limit(windows: TableSource, role: str, column: str, usual: float) -> SatelliteLimit:
    """An empty cell stands for the `usual` value."""
    present, parts = column_names(windows), []
    text = [name for name in (role, "opened_by") if name in present]
    if column in present and role in present:
        for batch in read_batches(windows, [column, *text], categorical=text):
            values = pd.Series(batch[column].to_numpy(float, na_value=usual), batch.index)
            frozen = pd.Series(is_frozen_copy(batch), batch.index, name="frozen")
            own = values.groupby([frozen, batch[role]], observed=True)
            parts.append(own.agg(least="min", most="max").reset_index().astype({role: "str"}))
    if not parts:
        return SatelliteLimit(usual)
    # The copy of a frozen link's window has the limit of an earlier run, so it counts only for a
    # satellite that has no other window.
    found = pd.concat(parts).groupby(["frozen", role]).agg({"least": "min", "most": "max"})
    found = found.droplevel("frozen")
    return SatelliteLimit(usual, found.loc[~found.index.duplicated()])


def is_frozen_copy(windows: pd.DataFrame) -> np.ndarray:
    """Which rows a rolling run added for its frozen links.

    The run that planned such a link has judged its window, so no margin or ranking applies again.
    """
    if "opened_by" not in windows:
        return np.zeros(len(windows), bool)
    return windows["opened_by"].isin(["frozen"]).to_numpy()
