"""A sweep as a Prefect flow, with one task for each point."""

from contextlib import nullcontext

import pandas as pd
from prefect import flow

from ..job import Job
from ..sweep import Row, Sweep, run_point, run_sweep, sweep_rows
from .cluster import dask_runner
from .connection import connected, marked_as_live
from .run_flow import logging_to_prefect, publish_table
from .tasks import as_task


def _run_point(job_json: str) -> Row:
    return run_point(Job.model_validate_json(job_json))


def sweep_with_prefect(sweep: Sweep, dask: str | None, workers: int | None) -> pd.DataFrame:
    def run_all(jobs: list[Job]) -> list[Row]:
        point = as_task(_run_point, "point")
        if not dask:
            return [point(job.model_dump_json()) for job in jobs]
        jobs = [job.model_copy(update={"workers": 1}) for job in jobs]
        futures = [point.submit(job.model_dump_json()) for job in jobs]
        return [future.result() for future in futures]

    cluster = dask_runner(dask, workers) if dask else nullcontext((None, 1))
    with connected(), cluster as (runner, _):

        @flow(name="lightpass-sweep", task_runner=runner, persist_result=False)
        def study(varied: list[str], out: str) -> pd.DataFrame:
            with marked_as_live(), logging_to_prefect():
                table = run_sweep(sweep, run_all)
            rows = sweep_rows(sweep, table)
            publish_table("lightpass-sweep", list(rows.columns), rows.to_numpy().tolist())
            return table

        return study(sweep.keys, str(sweep.out))
