"""The flow that runs on a schedule, and its deployments."""

from datetime import UTC
from pathlib import Path
from typing import Annotated, Any

import prefect
from prefect import flow, get_client
from prefect.client.schemas.actions import WorkPoolCreate
from prefect.exceptions import ObjectNotFound
from prefect.runtime import flow_run
from prefect.settings import PREFECT_API_URL
from prefect.types.entrypoint import EntrypointType
from prefect.workers.process import ProcessWorker
from pydantic import Field

from ...data import InputError, load_scenario
from ..folders.series import run_in_series
from ..service import Service
from .connection import check_server
from .run_flow import run_stages_as_tasks


@flow(name="lightpass", persist_result=False)
def scheduled_run(
    scenario: str,
    out: str,
    windows_only: bool = False,
    overrides: dict[str, Any] | None = None,
    keep: Annotated[int, Field(ge=1)] | None = None,
    dask: str | None = None,
) -> str:
    """Run a scenario, continuing the latest plan in `out`.

    Args:
        scenario: A scenario file, or the name of a bundled scenario.
        out: The folder of dated runs. Choose another one to try settings out.
        windows_only: Find the windows, and plan nothing.
        overrides: Settings to change, such as {"link.max_range_km": 4000}.
        keep: How many runs to keep. Empty keeps them all.
        dask: "local" or a Dask scheduler's address, to spread the window search.
    """
    # The scheduled time is the same on a retry, so a retry makes the same run.
    scheduled = flow_run.scheduled_start_time.astimezone(UTC).replace(microsecond=0)
    settings = load_scenario(scenario, overrides, now=scheduled)
    run = run_in_series(
        settings.model_copy(update={"start": settings.start or scheduled}),
        Path(out),
        scheduled,
        str(flow_run.id),
        windows_only=windows_only,
        keep=keep,
        dask=dask,
        execute=run_stages_as_tasks,
    )
    return str(run.folder)


def serve_forever(service: Service) -> None:
    check_server()
    prefect.serve(*_deployments(service, None), limit=1, print_starting_message=False)


def register(service: Service, work_pool: str) -> list[str]:
    """Register the deployments for a process worker to run, and return their names."""
    if not PREFECT_API_URL.value():
        raise InputError("PREFECT_API_URL must name the Prefect server to register with")
    check_server()
    with get_client(sync_client=True) as client:
        try:
            client.read_work_pool(work_pool)
        except ObjectNotFound:
            template = ProcessWorker.get_default_base_job_template()
            client.create_work_pool(
                WorkPoolCreate(name=work_pool, type="process", base_job_template=template)
            )
    deployments = _deployments(service, work_pool)
    for deployment in deployments:
        deployment.apply()
    return [deployment.full_name for deployment in deployments]


def _deployments(service: Service, work_pool: str | None) -> list[Any]:
    """Plans and windows. One runs on the schedule, and the other when started from the UI."""
    deployments = []
    for kind, windows_only in (("plans", False), ("windows", True)):
        on_schedule = windows_only == service.windows_only
        out = service.out if on_schedule else service.out / kind
        deployment = scheduled_run.to_deployment(
            name=f"{service.name}-{kind}",
            cron=service.cron if on_schedule else None,
            interval=service.interval if on_schedule else None,
            parameters=service.parameters | {"out": str(out), "windows_only": windows_only},
            paused=False,
            work_pool_name=work_pool,
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
        deployments.append(deployment)
    return deployments
