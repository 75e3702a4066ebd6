"""A run's table as CSV, ECSV or Parquet, with its description beside it."""

import io
from collections.abc import Callable
from functools import partial
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from ...data.tables.parquet import column_names, table_writer
from .dataset import Dataset, begin_dataset
from .delimited import write_header, write_rows
from .job import Job
from .rows import selected_rows


def write_csv(job: Job) -> str:
    dataset = _begin(job)
    with dataset.staged.open("wb") as file:
        write_header(file, dataset.schema.names, for_spreadsheet=True)
        rows = _copy(dataset, partial(write_rows, file, for_spreadsheet=True))
    return dataset.finish(rows)


def write_ecsv(job: Job) -> str:
    dataset = _begin(job)
    dataset.staged.write_bytes(_ecsv_header(dataset.schema, dataset.about).encode())
    with dataset.staged.open("ab") as file:
        rows = _copy(dataset, partial(write_rows, file, for_spreadsheet=False))
    return dataset.finish(rows)


def write_parquet(job: Job) -> str:
    dataset = _begin(job)
    with table_writer(dataset.staged, job.table, dataset.schema, dataset.about) as append:
        rows = _copy(dataset, append)
    return dataset.finish(rows)


def _begin(job: Job) -> Dataset:
    path = job.run.path(job.table)
    column_names(path)  # Raises the readable error if the file is damaged.
    return begin_dataset(job, pq.read_schema(path).remove_metadata())


def _copy(dataset: Dataset, append: Callable[[pa.Table], None]) -> int:
    rows = 0
    for batch in selected_rows(dataset.job):
        append(pa.Table.from_pandas(batch, dataset.schema, preserve_index=False, nthreads=1))
        rows += len(batch)
    return rows


def _ecsv_header(schema: pa.Schema, about: dict[str, Any]) -> str:
    """Astropy writes only whole tables. An empty one gives the header, which the rows follow."""
    from astropy.table import Column, Table

    columns = [
        Column(
            name=field.name,
            dtype=_ecsv_type(field.type),
            unit=about["units"].get(field.name),
            description="UTC, ISO 8601" if pa.types.is_timestamp(field.type) else None,
        )
        for field in schema
    ]
    header = io.StringIO()
    Table(columns, meta=about).write(header, format="ascii.ecsv", delimiter=",")
    return header.getvalue().replace("\r\n", "\n")


def _ecsv_type(kind: pa.DataType) -> type:
    plain = pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_boolean(kind)
    return kind.to_pandas_dtype() if plain else str
