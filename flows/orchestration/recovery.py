"""Ending the flow runs that died along with whatever watched them, as in a power cut.

A self-hosted Prefect server would show them as running for ever.
"""

from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from uuid import UUID

from prefect import get_client
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.objects import FlowRun
from prefect.exceptions import ObjectNotFound
from prefect.states import Crashed

from ...data.reading.times import format_time
from ..folders.live_runs import LiveRuns
from .notifications import report_failure

_UNFINISHED = ["PENDING", "RUNNING", "CANCELLING"]


def crash_dead_runs(folder: Path, notify: str | None = None) -> None:
    """Those that left their mark in this folder."""
    with get_client(sync_client=True) as client:
        for run_id in LiveRuns(folder).dead():
            try:
                run = client.read_flow_run(UUID(run_id))
            except (ObjectNotFound, ValueError):  # another server's
                continue
            if run.state and not run.state.is_final():
                _crash(client, run, notify)


def crash_unmarked_runs(deployments: Sequence[UUID], before: datetime, notify: str | None) -> None:
    """Those that died before they could leave a mark, and whose state was set before this time."""
    unfinished = FlowRunFilter.model_validate(
        {"deployment_id": {"any_": deployments}, "state": {"type": {"any_": _UNFINISHED}}}
    )
    with get_client(sync_client=True) as client:
        for run in client.read_flow_runs(flow_run_filter=unfinished):
            marked = LiveRuns(Path(run.parameters.get("out", ""))).is_marked(str(run.id))
            if run.state and run.state.timestamp < before and not marked:
                _crash(client, run, notify)


def _crash(client: SyncPrefectClient, run: FlowRun, notify: str | None) -> None:
    began = run.start_time or run.expected_start_time
    which = f"the run of {format_time(began.replace(microsecond=0))}" if began else "the run"
    message = f"{which} was killed, or its machine went down"
    # The alert comes first, as nothing looks at a run again once it has ended.
    if run.deployment_id:
        given = run.parameters
        report_failure(given["out"], notify or given.get("notify"), message)
    client.set_flow_run_state(run.id, Crashed(message=message), force=True)
    of_run = FlowRunFilter.model_validate({"id": {"any_": [run.id]}})
    for task in client.read_task_runs(flow_run_filter=of_run):
        if task.state and not task.state.is_final():
            client.set_task_run_state(task.id, Crashed(message=message), force=True)
