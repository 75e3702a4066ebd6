"""A run's table as CSV, ECSV or Parquet, with its description beside it."""

import io
from collections.abc import Callable
from functools import partial
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from ...data.messages import count
from ...data.tables import column_names, table_writer
from .delimited import write_header, write_rows
from .job import Job
from .provenance import describe, write_sidecar
from .rows import selected_rows


def write_csv(job: Job) -> str:
    schema, staged = _schema(job), job.destination.stage(job.destination.path)
    about = describe(job, schema)
    with staged.open("wb") as file:
        write_header(file, schema.names, for_spreadsheet=True)
        rows = _copy(job, schema, partial(write_rows, file, for_spreadsheet=True))
    write_sidecar(job, about, staged, rows)
    return _contents(job, rows)


def write_ecsv(job: Job) -> str:
    schema, staged = _schema(job), job.destination.stage(job.destination.path)
    about = describe(job, schema)
    with staged.open("wb") as file:
        file.write(_ecsv_header(schema, about).encode())
        rows = _copy(job, schema, partial(write_rows, file, for_spreadsheet=False))
    write_sidecar(job, about, staged, rows)
    return _contents(job, rows)


def write_parquet(job: Job) -> str:
    schema, staged = _schema(job), job.destination.stage(job.destination.path)
    about = describe(job, schema)
    with table_writer(staged, job.table, schema, about) as append:
        rows = _copy(job, schema, append)
    write_sidecar(job, about, staged, rows)
    return _contents(job, rows)


def _schema(job: Job) -> pa.Schema:
    path = job.run.path(job.table)
    column_names(path)  # Raises the readable error if the file is damaged.
    return pq.read_schema(path).remove_metadata()


def _copy(job: Job, schema: pa.Schema, append: Callable[[pa.Table], None]) -> int:
    rows = 0
    for batch in selected_rows(job):
        append(pa.Table.from_pandas(batch, schema, preserve_index=False, nthreads=1))
        rows += len(batch)
    return rows


def _contents(job: Job, rows: int) -> str:
    return f"{count(rows, 'row')} of {job.table}"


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
