"""What an exported window says of its two ends, so that the dataset stands without its run."""

import pandas as pd
import pyarrow as pa

from ...data import Run
from .selection import ROLES


class SatelliteColumns:
    """Each end's name, and the age of its elements at the window's start."""

    fields = (
        *(pa.field(f"{role}_name", pa.string()) for role in ROLES),
        *(pa.field(f"{r}_elements_age_h", pa.float64(), metadata={"unit": "h"}) for r in ROLES),
    )

    def __init__(self, run: Run) -> None:
        from ...orbits.catalogue.status import DESIGN

        table = run.table("satellites")
        # A designed orbit was never measured, and an ephemeris does not say when it was.
        no_age = (table["source"] == DESIGN) | table.filter(["ephemeris"]).notna().any(axis=1)
        table["epoch"] = table["epoch"].mask(no_age)
        self._ends = {
            role: table.loc[table["role"].isin(kinds)].drop_duplicates("id").set_index("id")
            for role, kinds in ROLES.items()
        }

    def added_to(self, windows: pd.DataFrame) -> pd.DataFrame:
        columns = {}
        for role, known in self._ends.items():
            rows, ids = pd.factorize(windows[role])
            ends = known[["name", "epoch"]].reindex(ids).take(rows).set_axis(windows.index)
            columns[f"{role}_name"] = ends["name"]
            age_s = (windows["start"] - ends["epoch"]).dt.total_seconds()
            columns[f"{role}_elements_age_h"] = age_s / 3600
        return windows.assign(**columns)
