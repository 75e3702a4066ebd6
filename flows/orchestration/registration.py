"""Registering a service's deployments, for `serve` to run or for a worker."""

import os
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import Any
from uuid import UUID

import prefect
from prefect import get_client
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.actions import WorkPoolCreate
from prefect.client.schemas.filters import FlowFilter, FlowFilterName
from prefect.client.schemas.responses import DeploymentResponse
from prefect.client.schemas.schedules import CronSchedule, IntervalSchedule
from prefect.exceptions import ObjectNotFound
from prefect.settings import PREFECT_API_URL
from prefect.types.entrypoint import EntrypointType
from prefect.workers.process import ProcessWorker

from ...data import InputError
from ...data.messages import log
from ...data.reading.times import format_time
from ..folders.series import Series
from ..serving.service import Service
from . import prefect_home
from .connection import check_server
from .deployments import scheduled_run
from .notifications import notification_block, sending_waiting
from .recovery import crash_dead_runs, crash_unmarked_runs
from .schedules import OVERDUE_TAG, firing_after, skip_missed_firings


def serve_forever(service: Service) -> None:
    """Plan at once, unless the latest run is this service's own and no firing has passed since."""
    check_server()
    now, journal = datetime.now(UTC), Series(service.out).journal()
    last, due = None if journal.failing else journal.published, journal.next_firing
    # Intervals keep their phase, or each restart would put the next run off.
    schedule = _schedule(service, due if due and due > now else now)
    deployments = _deployments(service, schedule, None)
    ids = _apply(deployments)
    scheduled_id, notify = ids[0], deployments[0].parameters["notify"]
    folders = [Path(deployment.parameters["out"]) for deployment in deployments]
    for folder in *folders, prefect_home():
        crash_dead_runs(folder, notify)
    crash_unmarked_runs(ids, now, notify)
    is_current = last and due and now < due == firing_after(last.began, [schedule])
    if last and due and is_current and last.deployment == str(scheduled_id):
        print(f"Next run at {format_time(due)}", flush=True)
    else:
        print("Planning now, as a run is due.", flush=True)
        with get_client(sync_client=True) as client:
            client.create_flow_run_from_deployment(scheduled_id, tags=[OVERDUE_TAG])
    # Prefect reads what its runs print as UTF-8, which on Windows is not what they would write.
    os.environ["PYTHONIOENCODING"] = "utf-8"
    with sending_waiting(folders, notify):
        prefect.serve(*deployments, limit=1, print_starting_message=False)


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
    deployments = _deployments(service, _schedule(service, datetime.now(UTC)), work_pool)
    _apply(deployments)
    return [deployment.full_name for deployment in deployments]


def _schedule(service: Service, anchor: datetime) -> CronSchedule | IntervalSchedule:
    if service.interval is None:
        return CronSchedule.model_validate({"cron": service.cron, "timezone": "UTC"})
    settings = {"interval": service.interval, "anchor_date": anchor.replace(microsecond=0)}
    return IntervalSchedule.model_validate(settings | {"timezone": "UTC"})


def _deployments(service: Service, schedule: Any, work_pool: str | None) -> list[Any]:
    """Plans and windows. The first runs on the schedule, and the other when started from the UI."""
    notify = service.notify and notification_block(service.notify, service.name)
    deployments = []
    for windows_only in (service.windows_only, not service.windows_only):
        kind, on_schedule = "windows" if windows_only else "plans", not deployments
        out = service.out if on_schedule else service.out / kind
        own = {"out": str(out), "windows_only": windows_only, "notify": notify}
        deployment = scheduled_run.to_deployment(
            name=f"{service.name}-{kind}",
            schedules=[schedule] if on_schedule else [],
            parameters=service.parameters | own,
            paused=False,
            work_pool_name=work_pool,
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
        deployments.append(deployment)
    return deployments


def _apply(deployments: list[Any]) -> list[UUID]:
    """Store the deployments, and retire any others that write to their folders."""
    ids = [deployment.apply() for deployment in deployments]
    folders = {os.path.realpath(deployment.parameters["out"]) for deployment in deployments}
    with get_client(sync_client=True) as client:
        for other in list(_stored_deployments(client)):
            out = str(other.parameters.get("out"))
            if other.id not in ids and os.path.realpath(out) in folders:
                _retire(client, other, out)
    return ids


def _stored_deployments(client: SyncPrefectClient) -> Iterator[DeploymentResponse]:
    ours, offset = FlowFilter(name=FlowFilterName(any_=[scheduled_run.name])), 0
    while page := client.read_deployments(flow_filter=ours, offset=offset):
        yield from page
        offset += len(page)


def _retire(client: SyncPrefectClient, deployment: DeploymentResponse, out: str) -> None:
    """It stays on the server with its history, and never fires again."""
    client.pause_deployment(deployment.id)
    for schedule in deployment.schedules:
        client.delete_deployment_schedule(deployment.id, schedule.id)
    skip_missed_firings(deployment.id)
    if deployment.schedules:
        log.info("Retired %s, which also wrote to %s", deployment.name, out)
