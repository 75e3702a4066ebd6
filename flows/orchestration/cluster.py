"""The window search spread over a Dask cluster, whose workers share the run's folder."""

import logging
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from prefect import flow

from ...data import InputError, Scenario
from ...data.messages import progress
from ...data.tables.parquet import read_table
from ...data.threads import available_cores
from ...visibility.search.limits import check_size
from ...visibility.search.parts import search_part, split_search
from ...visibility.windows import join_parts
from ..job import Job
from .connection import marked_as_live
from .tasks import as_task

# A Dask task costs 0.2 s, so parts are few, yet enough that a lost worker loses little.
_PARTS_PER_THREAD = 4
_CONNECT_TIMEOUT_S = 15


@contextmanager
def dask_runner(address: str, workers: int | None) -> Iterator[tuple[Any, int]]:
    """A task runner on a new local cluster or on the one at `address`, and its thread count."""
    try:
        from distributed import Client, LocalCluster
        from prefect_dask.task_runners import DaskTaskRunner
    except ImportError:
        raise InputError("--dask needs Lightpass installed with its `dask` extra") from None

    if address == "local":
        workers = workers or available_cores()
        # Processes on loopback: Dask's in-process transport probes a public address.
        cluster = LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            silence_logs=logging.CRITICAL,
        )
        with cluster:
            yield DaskTaskRunner(address=cluster.scheduler_address), workers
        return
    try:
        with Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False) as client:
            threads = sum(client.nthreads().values())  # pyright: ignore[reportAttributeAccessIssue]
    except (OSError, ValueError) as error:
        raise InputError(f"--dask: no Dask scheduler at {address}: {error}") from None
    if threads == 0:
        raise InputError(f"--dask: the scheduler at {address} has no workers")
    yield DaskTaskRunner(address=address), threads


def _search_part(satellites: Path, scenario_json: str, part: tuple[int, int], out: Path) -> Path:
    if not satellites.is_file():
        raise InputError(f"{satellites}: a Dask worker cannot see it; all must share that folder")
    scenario = Scenario.model_validate_json(scenario_json)
    search_part(read_table(satellites), scenario, range(*part), out, workers=1)
    return out


def write_windows_on_dask(
    job: Job, satellites_path: Path, path: Path, provenance: Mapping[str, Any]
) -> None:
    assert job.dask is not None
    scenario, satellites = job.scenario, read_table(satellites_path)
    check_size(satellites, scenario, path.parent)
    with (
        tempfile.TemporaryDirectory(prefix=".parts-", dir=path.parent.parent) as folder,
        dask_runner(job.dask, job.workers) as (runner, threads),
    ):

        @flow(name="lightpass-shards", task_runner=runner, persist_result=False)
        def search_parts() -> list[Path]:
            futures = [
                as_task(_search_part, "shards").submit(
                    satellites_path.resolve(),
                    scenario.model_dump_json(),
                    (part.start, part.stop),
                    Path(folder, f"{part.start}.arrows").resolve(),
                )
                for part in split_search(satellites, scenario, _PARTS_PER_THREAD * threads)
            ]
            paths = []
            with marked_as_live(), progress("Finding windows on Dask") as report:
                for future in futures:
                    paths.append(future.result())
                    report(len(paths) / len(futures))
            return paths

        join_parts(satellites, scenario, search_parts(), path, provenance)
