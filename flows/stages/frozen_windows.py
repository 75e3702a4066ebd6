"""Windows for frozen links.

A frozen link may not change, yet its window may now be clipped by the start, or scored anew. So
each gets a copy of the window that it was planned in, cut to fit it, at the end of the table.
"""

from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from ...data.tables.parquet import conform, row_count, table_metadata, table_writer
from ...data.tables.schemas import SCHEMAS

_SCHEMA = SCHEMAS["windows"]


def give_frozen_links_windows(links: pd.DataFrame, source: Path, target: Path) -> pd.DataFrame:
    """Write the longer table to `target`, if it is needed, and return links that point into it."""
    frozen = links["status"] == "frozen"
    if not frozen.any():
        return links
    links, searched = links.copy(), row_count(source)
    links.loc[frozen, "window_id"] = range(searched, searched + int(frozen.sum()))
    rows = links.loc[frozen].filter(_SCHEMA.names)
    rows = rows.assign(
        duration_s=(rows["end"] - rows["start"]).dt.total_seconds(),
        clipped_start=False,
        clipped_end=False,
        opened_by="frozen",
        closed_by="frozen",
    )
    about = table_metadata(source) | {"searched_rows": searched}
    with table_writer(target, "windows", _SCHEMA, about) as append, pq.ParquetFile(source) as file:
        for group in range(file.num_row_groups):
            append(file.read_row_group(group))
        # Windows from another tool lack some columns, which this fills with nulls.
        tables = [_SCHEMA.empty_table(), conform(rows, "windows")]
        append(pa.concat_tables(tables, promote_options="default"))
    return links
