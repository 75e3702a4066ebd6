"""A run's table as CSV, ECSV or Parquet, with its description beside it."""

import io
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from ...data.formula_guard import FORMULA_START
from ...data.tables.parquet import column_names, conform, table_writer
from .dataset import Dataset, begin_dataset
from .delimited import csv_writer, write_rows
from .job import ExportJob
from .rows import selected_rows, table_source
from .satellite_columns import SatelliteColumns

# Where a spreadsheet would find a formula in the ECSV header, which it also splits at commas.
_FORMULA_IN_HEADER = re.compile(rf'(?:^|,)"?(?={FORMULA_START})', re.MULTILINE)


def write_csv(job: ExportJob) -> str:
    dataset = _begin(job, as_text=True)
    with csv_writer(dataset.staged, dataset.schema.names) as append:
        rows = _copy(dataset, append)
    return dataset.finish(rows)


def write_ecsv(job: ExportJob) -> str:
    dataset = _begin(job, as_text=True)
    with dataset.staged.open("wb") as file:
        file.write(_ecsv_header(dataset.schema, dataset.about).encode())
        # Astropy drops a leading space, where it would keep an apostrophe.
        rows = _copy(dataset, partial(write_rows, file, guard=" "))
    return dataset.finish(rows)


def write_parquet(job: ExportJob) -> str:
    dataset = _begin(job, as_text=False)
    with table_writer(dataset.staged, job.table, dataset.schema, dataset.about) as append:
        rows = _copy(dataset, append)
    return dataset.finish(rows)


def _begin(job: ExportJob, as_text: bool) -> Dataset:
    source = table_source(job.run, job.table)
    column_names(source)  # Raises the readable error if the file is damaged.
    schema = (
        pq.read_schema(source) if isinstance(source, Path) else conform(source, job.table).schema
    )
    fields = {field.name: field for field in schema}
    if as_text and job.table == "satellites":
        fields.pop("ephemeris", None)  # Thousands of states fit no cell, and oem holds them.
    if _names_satellites(job):
        fields |= {field.name: field for field in SatelliteColumns.fields}
    return begin_dataset(job, pa.schema(fields.values()))


def _names_satellites(job: ExportJob) -> bool:
    return job.table == "windows" and job.run.has("satellites")


def _copy(dataset: Dataset, append: Callable[[pa.Table], None]) -> int:
    job, rows = dataset.job, 0
    batches = selected_rows(job)
    if _names_satellites(job):
        batches = map(SatelliteColumns(job.run).added_to, batches)
    for batch in batches:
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
    return _FORMULA_IN_HEADER.sub(r"\g<0> ", header.getvalue().replace("\r\n", "\n"))


def _ecsv_type(kind: pa.DataType) -> type:
    plain = pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_boolean(kind)
    return kind.to_pandas_dtype() if plain else str
