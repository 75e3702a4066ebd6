"""The windows table, in memory or streamed to Parquet."""

import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import pyarrow as pa

from ..data import InputError, Scenario
from ..data.messages import progress
from ..data.tables.parquet import table_writer
from ..data.tables.schemas import SCHEMAS
from .quality import ScoreBounds, data_bounds, fixed_bounds, score
from .search.diagnosis import why_no_windows
from .search.limits import check_size
from .search.pairs import Found
from .search.parts import read_parts, write_part
from .search.shards import Search
from .search.spans import HORIZON

_SCHEMA = SCHEMAS["windows"]
_ROWS_PER_GROUP = 250_000

Result = TypeVar("Result")


def find_windows(
    satellites: pd.DataFrame, scenario: Scenario, *, workers: int | None = None
) -> pd.DataFrame:
    """Every window between the table's imagers and relays, scored, by relay, imager and start.

    `workers` is the number of threads, by default one for each core.
    """
    check_size(satellites, scenario)
    return search_table(Search(satellites, scenario), workers).to_pandas(use_threads=workers != 1)


def write_windows(
    satellites: pd.DataFrame,
    scenario: Scenario,
    path: str | Path,
    *,
    workers: int | None = None,
    provenance: Mapping[str, Any] | None = None,
) -> None:
    """Write the table of `find_windows` to Parquet, in memory that does not grow with its length.

    A search that finds nothing raises an InputError naming the constraint responsible.
    """
    path = Path(path)
    check_size(satellites, scenario, path.parent)
    search = Search(satellites, scenario)
    if scenario.quality.bounds == "fixed":
        tables = _run(search, _tabulator(search, fixed_bounds(scenario)), workers)
        _write(tables, path, provenance, lambda: why_no_windows(satellites, scenario))
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".unscored-", dir=path.parent) as folder:
        part = Path(folder) / "windows.arrows"
        write_part(_run(search, lambda found: found, workers), part)
        join_parts(satellites, scenario, [part], path, provenance)


def join_parts(
    satellites: pd.DataFrame,
    scenario: Scenario,
    parts: Sequence[Path],
    path: Path,
    provenance: Mapping[str, Any] | None,
) -> None:
    """Score the parts of a search, and write them as one table."""
    fixed = scenario.quality.bounds == "fixed"
    bounds = fixed_bounds(scenario) if fixed else data_bounds(read_parts(parts))
    tables = map(_tabulator(Search(satellites, scenario), bounds), read_parts(parts))
    _write(tables, path, provenance, lambda: why_no_windows(satellites, scenario))


def search_table(search: Search, workers: int | None) -> pa.Table:
    if search.scenario.quality.bounds == "fixed":
        tables = _run(search, _tabulator(search, fixed_bounds(search.scenario)), workers)
    else:
        shards = list(_run(search, lambda found: found, workers))
        tables = map(_tabulator(search, data_bounds(shards)), shards)
    return pa.concat_tables([_SCHEMA.empty_table(), *_numbered(tables)])


def _run(
    search: Search, finish: Callable[[Found], Result], workers: int | None
) -> Iterator[Result]:
    shards = search.shards
    with progress("Finding windows") as report:
        for done, result in enumerate(search.run(shards, finish, workers), 1):
            yield result
            report(done / len(shards))


def _tabulator(search: Search, bounds: ScoreBounds) -> Callable[[Found], pa.Table]:
    """The function that turns a shard into rows of the table, but for their ids."""
    imagers, relays, causes = (
        pa.array(names, pa.string())
        for names in (search.imagers.ids, search.relays.ids, search.causes)
    )
    schema, scenario = _SCHEMA.remove(0), search.scenario
    origin_us, ghz_per_km_s = search.grid.origin_us, 1000 / scenario.link.wavelength_nm

    def tabulate(found: Found) -> pa.Table:
        columns = found._asdict() | score(found, bounds, scenario)
        columns |= {
            "imager": imagers.take(found.imager),
            "relay": relays.take(found.relay),
            "start": found.start_us + origin_us,
            "end": found.end_us + origin_us,
            "doppler_peak_ghz": found.radial_velocity_peak_km_s * ghz_per_km_s,
            "clipped_start": found.opened_by == HORIZON,
            "clipped_end": found.closed_by == HORIZON,
            "opened_by": causes.take(found.opened_by),
            "closed_by": causes.take(found.closed_by),
        }
        return pa.table([columns[name] for name in schema.names], schema=schema)

    return tabulate


def _numbered(tables: Iterable[pa.Table]) -> Iterator[pa.Table]:
    rows = 0
    for table in tables:
        ids = pa.array(np.arange(rows, rows + len(table), dtype=np.int64))
        yield table.add_column(0, _SCHEMA.field(0), ids)
        rows += len(table)


def _write(
    tables: Iterable[pa.Table],
    path: Path,
    provenance: Mapping[str, Any] | None,
    explain_none: Callable[[], str],
) -> None:
    with table_writer(path, "windows", _SCHEMA, provenance) as append:
        waiting, rows = _SCHEMA.empty_table(), 0
        for table in _numbered(tables):
            waiting, rows = pa.concat_tables([waiting, table]), rows + len(table)
            if len(waiting) >= _ROWS_PER_GROUP:
                append(waiting)
                waiting = _SCHEMA.empty_table()
        if rows == 0:
            raise InputError(f"no windows: {explain_none()}")
        if len(waiting):
            append(waiting)
