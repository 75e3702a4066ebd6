"""The flows that run on a schedule, and their deployments."""

from datetime import UTC
from pathlib import Path
from typing import Any

import prefect
from prefect import flow, get_client
from prefect.client.schemas.actions import WorkPoolCreate
from prefect.deployments.runner import EntrypointType
from prefect.exceptions import ObjectNotFound
from prefect.runtime import flow_run
from prefect.settings import PREFECT_API_URL
from prefect.workers.process import ProcessWorker

from ...data import InputError, load_scenario
from ..series import run_in_series
from ..service import Service
from .connection import check_server
from .run_flow import run_stages_as_tasks


@flow(name="lightpass-plans", persist_result=False)
def scheduled_plan(
    scenario: str, out: str, overrides: dict[str, Any] | None = None, keep: int | None = None
) -> str:
    """Plan a scenario, continuing the latest plan in `out`.

    Args:
        scenario: A scenario file, or the name of a bundled scenario.
        out: The folder of dated runs. Choose another one to try settings out.
        overrides: Settings to change, such as {"link.max_range_km": 4000}.
        keep: How many runs to keep. Empty keeps them all.
    """
    return _run(scenario, out, overrides, keep, windows_only=False)


@flow(name="lightpass-datasets", persist_result=False)
def scheduled_windows(
    scenario: str, out: str, overrides: dict[str, Any] | None = None, keep: int | None = None
) -> str:
    """Find a scenario's windows, and plan nothing. The parameters are those of a plan."""
    return _run(scenario, out, overrides, keep, windows_only=True)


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


def _run(
    source: str, out: str, overrides: dict[str, Any] | None, keep: int | None, windows_only: bool
) -> str:
    if keep is not None and keep < 1:
        raise InputError(f"keep must be at least 1, not {keep}")
    # The scheduled time is the same on a retry, so a retry makes the same run.
    scheduled = flow_run.scheduled_start_time.astimezone(UTC).replace(microsecond=0)
    scenario = load_scenario(source, overrides, now=scheduled)
    run = run_in_series(
        scenario.model_copy(update={"start": scenario.start or scheduled}),
        Path(out),
        scheduled,
        str(flow_run.id),
        windows_only=windows_only,
        keep=keep,
        execute=run_stages_as_tasks,
    )
    return str(run.folder)


def _deployments(service: Service, work_pool: str | None) -> list[Any]:
    """Plans and datasets. One runs on the schedule, and the other when started from the UI."""
    deployments = []
    for target, folder in ((scheduled_plan, "plans"), (scheduled_windows, "windows")):
        on_schedule = (target is scheduled_windows) == service.windows_only
        deployment = target.to_deployment(
            name=service.name,
            cron=service.cron if on_schedule else None,
            interval=service.interval if on_schedule else None,
            parameters={
                "scenario": service.source,
                "out": str(service.out if on_schedule else service.out / folder),
                "overrides": service.overrides,
                "keep": service.keep,
            },
            paused=False,
            work_pool_name=work_pool,
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
        deployments.append(deployment)
    return deployments
