"""How the run was made: its settings, and what it left out."""

import json
from collections.abc import Iterator

from ...data import Run
from ...data.files import without_folders
from ...data.tables.parquet import read_table
from ..wording import first_of, number
from .page import Section, Table

_MAX_ROWS = 200
_SETTINGS = ("link", "quality", "hardware", "tasks", "schedule")


def record_section(run: Run) -> Section:
    record = run.record
    # The report's own time is not known while it is written. A rebuilt page omits it too.
    timings = {stage: s for stage, s in record.get("timings", {}).items() if stage != "report"}
    made = [[f"{stage} stage", number(seconds, 2, "s")] for stage, seconds in timings.items()]
    made += record.get("versions", {}).items()
    tables = [
        Table("Settings", "", ["Setting", "Value"], list(_settings(run))),
        Table("Timings and versions", "", ["Part", "Value"], made),
        *_left_out(run),
    ]
    lead = "The run folder holds every table behind this page, and run.json the full record."
    return Section("Record", lead, tables)


def _settings(run: Run) -> Iterator[list[str]]:
    settings = without_folders(
        run.scenario.model_dump(mode="json", include=set(_SETTINGS), exclude_none=True)
    )
    for section in _SETTINGS if run.has("schedule") else _SETTINGS[:2]:
        for key, value in settings[section].items():
            text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
            yield [f"{section}.{key}", text.removesuffix(".0")]


def _left_out(run: Run) -> list[Table]:
    if not run.has("satellites"):
        return []
    columns = ["name", "id", "role", "status", "reason"]
    satellites = read_table(run.path("satellites"), columns)
    affected = satellites.loc[satellites["status"] != "active"]
    if affected.empty:
        return []
    rows = affected.head(_MAX_ROWS).fillna("").to_numpy().tolist()
    caption = "Left out for all of the horizon (excluded) or some of it (partial)."
    caption += first_of(len(rows), len(affected), "satellite", "satellites.parquet")
    return [Table("Satellites left out", caption, [c.title() for c in columns], rows, wide=True)]
