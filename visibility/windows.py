"""The windows table, in memory or streamed to Parquet."""

import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import pyarrow as pa

from ..data import Scenario
from ..data.messages import progress
from ..data.tables.parquet import decoded, table_writer
from .margins import warn_of_wide_margins
from .quality import ScoreBounds, data_bounds, fixed_bounds
from .search.diagnosis import report_unreached
from .search.limits import check_size
from .search.parts import read_parts, write_part
from .search.shards import Search, Shard
from .tabulation import Tabulator

_ROWS_PER_GROUP = 250_000
_LENGTHS = ("duration_s", "start_margin_s", "end_margin_s")

Result = TypeVar("Result")


def find_windows(
    satellites: pd.DataFrame, scenario: Scenario, *, workers: int | None = None
) -> pd.DataFrame:
    """Every window between the table's imagers and receivers, scored, by relay, imager and start.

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
    if scenario.quality.bounds == "fixed" or not search.shards:
        tabulate = Tabulator(search, fixed_bounds(scenario))
        _write(_run(search, tabulate, workers), tabulate, satellites, path, provenance)
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".unscored-", dir=path.parent) as folder:
        part = Path(folder) / "windows.arrows"
        write_part(_run(search, lambda shard: shard, workers), part)
        join_parts(satellites, scenario, [part], path, provenance)


def join_parts(
    satellites: pd.DataFrame,
    scenario: Scenario,
    parts: Sequence[Path],
    path: Path,
    provenance: Mapping[str, Any] | None,
) -> None:
    """Score the parts of a search, and write them as one table."""
    tabulate = Tabulator(Search(satellites, scenario), _bounds(scenario, read_parts(parts)))
    _write(map(tabulate, read_parts(parts)), tabulate, satellites, path, provenance)


def search_table(search: Search, workers: int | None) -> pa.Table:
    if search.scenario.quality.bounds == "fixed":
        tabulate = Tabulator(search, fixed_bounds(search.scenario))
        tables = _run(search, tabulate, workers)
    else:
        shards = list(_run(search, lambda shard: shard, workers))
        tabulate = Tabulator(search, _bounds(search.scenario, shards))
        tables = map(tabulate, shards)
    schema = decoded(tabulate.schema)
    plain = (table.cast(schema) for table in _numbered(tables, schema))
    return pa.concat_tables([schema.empty_table(), *plain])


def _bounds(scenario: Scenario, shards: Iterable[Shard]) -> ScoreBounds:
    if scenario.quality.bounds == "fixed":
        return fixed_bounds(scenario)
    return data_bounds(shard.found for shard in shards)


def _run(
    search: Search, finish: Callable[[Shard], Result], workers: int | None
) -> Iterator[Result]:
    shards = search.shards
    with progress("Finding windows") as report:
        for done, result in enumerate(search.run(shards, finish, workers), 1):
            yield result
            report(done / len(shards))


def _numbered(tables: Iterable[pa.Table], schema: pa.Schema) -> Iterator[pa.Table]:
    rows = 0
    for table in tables:
        ids = pa.array(np.arange(rows, rows + len(table), dtype=np.int64))
        yield table.add_column(0, schema.field(0), ids)
        rows += len(table)


def _write(
    tables: Iterable[pa.Table],
    tabulate: Tabulator,
    satellites: pd.DataFrame,
    path: Path,
    provenance: Mapping[str, Any] | None,
) -> None:
    schema, search = tabulate.schema, tabulate.search
    with table_writer(path, "windows", schema, provenance) as append:
        waiting, totals_s = schema.empty_table(), np.zeros(3)
        for table in _numbered(tables, schema):
            if search.has_margins:
                totals_s += [table[name].to_numpy().sum() for name in _LENGTHS]
            waiting = pa.concat_tables([waiting, table])
            if len(waiting) >= _ROWS_PER_GROUP:
                append(waiting)
                waiting = schema.empty_table()
        report_unreached(satellites, search, tabulate.reached)
        warn_of_wide_margins(totals_s[1:].sum(), totals_s[0])
        if len(waiting):
            append(waiting)
