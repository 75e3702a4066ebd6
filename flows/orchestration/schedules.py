"""When deployments fire, by the same code with which Prefect's server works that out."""

import asyncio
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta
from typing import Any
from uuid import UUID

from prefect import get_client
from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.objects import FlowRun, State
from prefect.exceptions import ObjectNotFound
from prefect.server.schemas import schedules as on_server
from prefect.states import Cancelled

from ...data import InputError

# The tag of a run that `serve` starts for a plan that is overdue.
OVERDUE_TAG = "overdue"


def check_cron(expression: str | None) -> None:
    if expression is None:
        return
    try:
        asyncio.run(on_server.CronSchedule(cron=expression).get_dates(n=1))
    except ValueError:
        raise InputError(
            f'--cron "{expression}": Prefect finds no time in it. It takes minute, hour, day, month'
            ' and weekday, and then seconds if you want them, as in "0 */6 * * *".'
        ) from None


def firing_after(time: datetime, schedules: Iterable[Any]) -> datetime | None:
    """The first time after this one at which any of these schedules of Prefect's client fires."""
    after, times = time + timedelta(microseconds=1), []
    for schedule in schedules:
        twin = getattr(on_server, type(schedule).__name__).model_validate(schedule.model_dump())
        times += asyncio.run(twin.get_dates(n=1, start=after))
    return datetime.fromtimestamp(min(times).timestamp(), UTC) if times else None


def next_firing(deployment_id: UUID | None) -> datetime | None:
    if deployment_id is None:
        return None
    with get_client(sync_client=True) as client:
        try:
            schedules = client.read_deployment(deployment_id).schedules
        except ObjectNotFound:
            return None
    return firing_after(datetime.now(UTC), (each.schedule for each in schedules if each.active))


def is_on_schedule(run: FlowRun) -> bool:
    """A run that was started by hand may have other parameters, so it is never skipped."""
    return run.auto_scheduled or OVERDUE_TAG in run.tags


def skipped() -> State:
    return Cancelled(name="Skipped", message="One run from now stands for all missed firings.")


def skip_missed_firings(deployment_id: UUID) -> None:
    """Prefect would run each of them in turn, and hold up the next real one."""
    missed = FlowRunFilter.model_validate(
        {
            "deployment_id": {"any_": [deployment_id]},
            "state": {"type": {"any_": ["SCHEDULED"]}},
            "next_scheduled_start_time": {"before_": datetime.now(UTC)},
        }
    )
    with get_client(sync_client=True) as client:
        # Skipped runs leave the filter, so the next page begins after those that stay.
        staying = 0
        while page := client.read_flow_runs(flow_run_filter=missed, offset=staying):
            for run in filter(is_on_schedule, page):
                client.set_flow_run_state(run.id, skipped(), force=True)
            staying += sum(not is_on_schedule(run) for run in page)
