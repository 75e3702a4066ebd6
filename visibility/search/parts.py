"""Unscored windows on disk: what a cluster's workers hand back, and what data bounds wait on."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import pandas as pd
import pyarrow as pa

from ...data import Scenario
from ...data.files import atomic_path
from .pairs import Found
from .shards import Search


def split_search(satellites: pd.DataFrame, scenario: Scenario, parts: int) -> list[range]:
    """The numbers of the shards in each of at most `parts` parts."""
    shards = len(Search(satellites, scenario).shards)
    size = max(1, -(-shards // parts))
    return [range(first, min(first + size, shards)) for first in range(0, shards, size)]


def search_part(
    satellites: pd.DataFrame, scenario: Scenario, part: range, path: Path, workers: int | None
) -> None:
    search = Search(satellites, scenario)
    write_part(
        search.run(search.shards[part.start : part.stop], lambda found: found, workers), path
    )


def write_part(shards: Iterable[Found], path: Path) -> None:
    schema = _batch(Found.empty(0)).schema
    with atomic_path(path) as partial, pa.ipc.new_stream(str(partial), schema) as writer:
        for found in shards:
            writer.write_batch(_batch(found))


def read_parts(paths: Iterable[Path]) -> Iterator[Found]:
    for path in paths:
        with pa.OSFile(str(path)) as file:
            for batch in pa.ipc.open_stream(file):
                yield Found(*(column.to_numpy() for column in batch.columns))


def _batch(found: Found) -> pa.RecordBatch:
    return pa.record_batch(found._asdict())
