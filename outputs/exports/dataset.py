"""A table with what another study needs to cite it, check it and make it again."""

import json
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pyarrow as pa

from ...data.files import file_digest, without_folders
from ...data.messages import count, warn
from ...data.tables.parquet import table_metadata
from ...data.tables.schemas import FORMAT_VERSION, units
from .job import ExportJob

_SIDECAR_SUFFIX = ".meta.json"


@dataclass(frozen=True)
class Dataset:
    """A table that is being written to `staged`, and its description."""

    job: ExportJob
    schema: pa.Schema
    about: dict[str, Any]
    staged: Path

    def finish(self, rows: int) -> str:
        """Write the description beside the finished table, adding the table's checksum."""
        destination = self.job.destination
        own = {"file": destination.path.name, "sha256": file_digest(self.staged), "rows": rows}
        with destination.open_text(destination.beside(_SIDECAR_SUFFIX)) as file:
            file.write(json.dumps(own | self.about, indent=2, ensure_ascii=False) + "\n")
        return f"{count(rows, 'row')} of {self.job.table}"


def begin_dataset(job: ExportJob, schema: pa.Schema) -> Dataset:
    staged = job.destination.stage(job.destination.path)
    return Dataset(job, schema, without_folders(_describe(job, schema)), staged)


def _describe(job: ExportJob, schema: pa.Schema) -> dict[str, Any]:
    """The schema, units, provenance and filters of the job's table, exported with this schema."""
    record, source = job.run.record, job.run.path(job.table)
    if not source.is_file():  # An older run's links are worked out from its slices.
        source = job.run.path("schedule")
    digests, digest = record.get("files", {}), file_digest(source)
    if edited := digests.get(source.name, digest) != digest:
        warn(f"{source}: has changed since the run, so the run's scenario will not regenerate it")
    repeat = {
        name: sha for name, sha in digests.items() if name.startswith(("scenario", "elements"))
    }
    return {
        "scenario": record["scenario"],
        "versions": record.get("versions", {}),
        **table_metadata(source),
        "table": job.table,
        "format_version": FORMAT_VERSION,
        "schema": {field.name: str(field.type) for field in schema},
        "units": units(schema),
        "export": {
            "by": f"lightpass {version('lightpass')}",
            "filters": job.selection.applied(),
            "edited_since_run": edited,
            "run_created": record.get("created"),
            "run_sha256": {source.name: digest, **repeat},
            "input_sha256": record.get("inputs", {}),
        },
    }
