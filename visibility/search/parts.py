"""Unscored windows on disk: from a cluster's workers, or waiting for `data` score bounds."""

import itertools
from collections.abc import Iterable, Iterator
from pathlib import Path

import pandas as pd
import pyarrow as pa

from ...data import Scenario
from ...data.files import atomic_path
from .found import Found
from .shards import Search, Shard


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
        search.run(search.shards[part.start : part.stop], lambda shard: shard, workers), path
    )


def write_part(shards: Iterable[Shard], path: Path) -> None:
    batches = (pa.record_batch(found._asdict() | extras) for found, extras in shards)
    first = next(batches)
    with atomic_path(path) as partial, pa.ipc.new_stream(str(partial), first.schema) as writer:
        for batch in itertools.chain([first], batches):
            writer.write_batch(batch)


def read_parts(paths: Iterable[Path]) -> Iterator[Shard]:
    for path in paths:
        with pa.OSFile(str(path)) as file:
            for batch in pa.ipc.open_stream(file):
                columns = dict(zip(batch.schema.names, batch.columns, strict=True))
                yield Shard(Found(*(columns.pop(n).to_numpy() for n in Found._fields)), columns)
