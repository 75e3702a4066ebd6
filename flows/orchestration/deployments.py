"""The flow that deployments run.

Users' servers store its module path, its name and its parameters, so those must stay as they are.
"""

import sys
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Annotated, Any

from prefect import flow
from prefect.client.schemas.objects import FlowRun, State
from prefect.context import FlowRunContext
from prefect.states import Failed
from pydantic import Field

from ...data import LightpassError, Run, load_scenario
from ...data.errors import explain_failure
from ...data.reading.times import format_time
from ...data.scenario.file import BUNDLED
from ..folders.live_runs import LiveRuns
from ..folders.series import Series
from ..serving.firing import Firing, fire
from ..serving.urgent_tasks import describe_risks, newly_at_risk
from ..summary import summary_text
from .notifications import report_failure, say, send, send_waiting
from .recovery import crash_dead_runs, crash_unmarked_runs
from .run_flow import logging_to_prefect, run_stages_as_tasks
from .schedules import is_on_schedule, next_firing, skip_missed_firings, skipped

# A run that Prefect has handed out, and that has not begun after this long, never will.
_LONGEST_START = timedelta(minutes=10)


def _report_crash(flow: Any, flow_run: FlowRun, state: State) -> None:
    """The process that watched over a killed run speaks for it."""
    given = flow_run.parameters
    LiveRuns(Path(given["out"])).forget(str(flow_run.id))
    report_failure(given["out"], given.get("notify"), state.message or "the run was killed")


@flow(name="lightpass", persist_result=False, on_crashed=[_report_crash])
def scheduled_run(
    scenario: str,
    out: str,
    windows_only: bool = False,
    overrides: dict[str, Any] | None = None,
    keep: Annotated[int, Field(ge=1)] | None = None,
    dask: str | None = None,
    notify: str | None = None,
) -> str | State:
    """Run a scenario from now, continuing the latest plan in `out`.

    Args:
        scenario: A scenario file, or the name of a bundled scenario.
        out: The folder of dated runs. Choose another one to try settings out.
        windows_only: Find the windows, and plan nothing.
        overrides: Settings to change, such as {"link.max_range_km": 4000}.
        keep: How many runs to keep. Empty keeps them all.
        dask: "local" or a Dask scheduler's address, to spread the window search.
        notify: The notification block to tell of failures and of urgent tasks at risk.
    """
    context = FlowRunContext.get()
    assert context is not None and context.flow_run is not None
    flow_run = context.flow_run
    with LiveRuns(Path(out)).marking(str(flow_run.id)):
        try:
            with logging_to_prefect():
                _catch_up(flow_run, Path(out), notify)
                run = fire(
                    _take_firing(flow_run),
                    Series(Path(out)),
                    lambda now: load_scenario(scenario, overrides, now=now),
                    windows_only=windows_only,
                    keep=keep,
                    dask=dask,
                    execute=run_stages_as_tasks,
                    scenario_file=None if scenario in BUNDLED else Path(scenario),
                )
            if run is None:
                return skipped()
            _report_run(run, out, notify)
            return str(run.folder)
        except Exception as error:
            report_failure(out, notify, explain_failure(error))
            if isinstance(error, LightpassError):
                return Failed(message=str(error))
            raise
        finally:
            if due := next_firing(flow_run.deployment_id):
                say(f"Next run at {format_time(due)}", sys.stdout)


def _catch_up(run: FlowRun, out: Path, notify: str | None) -> None:
    """Deal with what earlier runs left undone. Under a worker, nothing else would."""
    try:
        send_waiting(out, notify)
        crash_dead_runs(out, notify)
        if run.deployment_id:
            crash_unmarked_runs([run.deployment_id], datetime.now(UTC) - _LONGEST_START, notify)
    except Exception as error:  # the plan matters more, and the next run will try again
        say(f"warning: could not close earlier runs: {explain_failure(error)}", sys.stderr)


def _take_firing(run: FlowRun) -> Firing:
    """This run's firing, which stands for any others that were missed."""
    deployment = run.deployment_id
    if deployment is None or not is_on_schedule(run):
        return Firing(str(run.id), deployment and str(deployment))
    skip_missed_firings(deployment)
    return Firing(str(run.id), str(deployment), run.expected_start_time, next_firing(deployment))


def _report_run(run: Run, out: str, notify: str | None) -> None:
    for message in run.record["warnings"]:
        say(f"warning: {message}", sys.stderr)
    say(f"\n{summary_text(run)}", sys.stdout)
    if notify and (risks := newly_at_risk(run)):
        send(out, notify, f"Lightpass: urgent tasks are at risk in {out}", describe_risks(risks))
