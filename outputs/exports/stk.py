"""An access table in the style of STK's report, with the columns that name the pair and rate."""

import numpy as np
import pandas as pd
import pyarrow as pa

from ...data.messages import count, warn
from ...data.microseconds import unix_microseconds
from ...data.tables.rate_steps import RATE_COLUMNS
from .dataset import begin_dataset
from .delimited import csv_writer
from .job import ExportJob
from .rows import selected_rows
from .selection import ROLES, fleet

_SCHEMA = pa.schema(
    [
        pa.field("From", pa.string()),
        pa.field("To", pa.string()),
        pa.field("Access", pa.int64()),
        pa.field("Start Time (UTCG)", pa.string()),
        pa.field("Stop Time (UTCG)", pa.string()),
        pa.field("Duration (sec)", pa.float64(), metadata={"unit": "s"}),
        pa.field("Rate (Gbit/s)", pa.float64(), metadata={"unit": "Gbit/s"}),
    ]
)
# Spelt out, since strftime would follow the machine's language.
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


def write_stk(job: ExportJob) -> str:
    dataset = begin_dataset(job, _SCHEMA)
    imagers, relays = (pd.Index(list(fleet(job.run, role))) for role in ROLES)
    accesses_so_far = np.zeros(len(imagers) * len(relays), np.int32)
    written = too_short = stepped = 0
    with csv_writer(dataset.staged, _SCHEMA.names) as append:
        for batch in selected_rows(job, RATE_COLUMNS):
            stepped += int(batch["rate_steps"].notna().sum()) if "rate_steps" in batch else 0
            rows = _in_whole_milliseconds(batch)
            pairs = _places(rows["imager"], imagers) * len(relays) + _places(rows["relay"], relays)
            access = accesses_so_far[pairs] + rows.groupby(pairs).cumcount().to_numpy() + 1
            np.maximum.at(accesses_so_far, pairs, access.astype(np.int32))
            append(_access_table(rows, access))
            written, too_short = written + len(rows), too_short + len(batch) - len(rows)
    if too_short:
        warn(f"left out {count(too_short, 'row')} with no whole millisecond")
    if stepped:
        warn(
            f"an access table has one rate a row, so {count(stepped, 'row')} whose rate steps "
            "have their window's mean; csv and parquet keep the steps"
        )
    return dataset.finish(written)


def _in_whole_milliseconds(rows: pd.DataFrame) -> pd.DataFrame:
    """Rounded inward, so that a plan made on the export also fits the true windows."""
    start_ms = -(-unix_microseconds(rows["start"]) // 1000)
    end_ms = unix_microseconds(rows["end"]) // 1000
    return rows.assign(start_ms=start_ms, end_ms=end_ms).loc[end_ms > start_ms]


def _places(ids: pd.Series, known: pd.Index) -> np.ndarray:
    rows, distinct = pd.factorize(ids)
    return known.get_indexer(pd.Index(distinct))[rows]


def _access_table(rows: pd.DataFrame, access: np.ndarray) -> pa.Table:
    start_ms, end_ms = rows["start_ms"].to_numpy(), rows["end_ms"].to_numpy()
    columns = [rows["imager"], rows["relay"], access, _utcg(start_ms), _utcg(end_ms)]
    columns += [(end_ms - start_ms) / 1000, rows["rate_gbps"]]
    return pa.table(columns, names=_SCHEMA.names)


def _utcg(unix_ms: np.ndarray) -> pd.Series:
    """Times such as "1 Jun 2029 15:46:07.651"."""
    times = unix_ms.astype("datetime64[ms]")
    days, day_of = np.unique(times.astype("datetime64[D]"), return_inverse=True)
    dates = [f"{day.day} {_MONTHS[day.month - 1]} {day.year}" for day in days.tolist()]
    clock = pa.array(times).cast(pa.string()).to_pandas().str.slice(len("2029-06-01"))
    return pa.array(dates, pa.string()).take(day_of).to_pandas() + clock
