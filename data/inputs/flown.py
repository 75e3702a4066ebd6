"""Reading what links really carried."""

from pathlib import Path

import pandas as pd

from ..messages import some, warn
from ..reading.faults import Faults
from ..reading.quantities import UNIT_PATTERN, gbit_per_unit
from ..reading.sheets import Layout
from ..reading.table_files import read_content, table_columns
from ..reading.time_columns import ZONE_PATTERN
from ..tables.schemas import SCHEMAS
from .imager_names import ImagerNames

_NAMES = {
    "imager": ["imager", "imager_id", "imager_name", "satellite", "norad_cat_id", "norad_id"],
    "start": ["start", "link_start", "start_time"],
    "delivered": ["delivered", "delivered_volume", "carried"],
}
_LAYOUT = Layout(_NAMES, list(_NAMES), {"delivered": UNIT_PATTERN, "start": ZONE_PATTERN})


def read_flown(path: Path, satellites: pd.DataFrame) -> pd.DataFrame:
    """One row for each link that has been reported. A row with no volume yet is left out.

    An imager that has left the fleet is no error, since its old rows stay in the user's log.
    """
    faults = Faults()
    if not (columns := table_columns(read_content(path), _LAYOUT, str(path), faults)):
        return SCHEMAS["flown"].empty_table().to_pandas()
    names, given = ImagerNames(satellites), columns.texts("imager")
    ids = {text: names.id_of(text) or text for text in given.dropna().unique()}
    reports = pd.DataFrame(
        {
            "imager": given.map(ids).astype("str"),
            "start": columns.times("start"),
            "delivered_gbit": (volume_gbit := columns.amounts("delivered", gbit_per_unit)),
        }
    )
    columns.require(~(volume_gbit < 0), "delivered", "must not be negative")
    counts = reports.notna().all(axis="columns") & ~reports.duplicated()
    repeats = reports.loc[counts].duplicated(["imager", "start"])
    columns.require(
        ~repeats.reindex(reports.index, fill_value=False),
        "delivered",
        "differs from an earlier row for the same link; keep one",
    )
    faults.raise_any(columns.source, columns.row_word)
    columns.warn_of_unread({heading.position for heading in columns.headings.values()})
    if blank := [str(row) for row in reports.index[volume_gbit.isna()]]:
        warn(f"{path}, {columns.row_word} {some(blank)}: has no volume yet, and is left out")
    return reports.loc[counts].reset_index(drop=True)
