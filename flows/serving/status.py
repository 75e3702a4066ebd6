"""How a series of runs stands now. The models are what `lightpass status --json` prints."""

from datetime import UTC, datetime, timedelta
from pathlib import Path

from pydantic import BaseModel

from ...data import InputError, Run, open_run
from ...data.reading.times import format_time
from ...data.tables.run import RECORD_NAME, follow_latest
from ...data.units import VolumeUnit
from ...outputs.edited_runs import refuse_edited_plan
from ...outputs.names import satellite_names
from ..folders.journal import JOURNAL_NAME, Failure, Journal
from ..folders.series import Series
from .firing import first_allowance_s
from .outbox import Outbox
from .urgent_tasks import TaskAtRisk, tasks_at_risk

_NEXT_LINKS = 5
# Beyond its own time, a run waits for a worker to notice it and for Python to start.
_GRACE_S = 60


class Plan(BaseModel):
    """Or a window dataset, which has no links."""

    folder: Path
    scenario: str
    published: datetime
    age_s: float
    start: datetime
    end: datetime
    warnings: list[str]
    volume_unit: VolumeUnit


class Link(BaseModel):
    imager: str
    relay: str
    imager_name: str
    relay_name: str
    start: datetime
    end: datetime
    volume_gbit: float


class Status(BaseModel):
    healthy: bool
    problems: list[str]
    time: datetime
    plan: Plan | None
    next_links: list[Link]
    urgent_at_risk: list[TaskAtRisk]
    running_since: datetime | None
    next_run: datetime | None
    last_failure: Failure | None
    undelivered_alerts: int = 0


def read_status(folder: Path, now: datetime | None = None) -> Status:
    folder = follow_latest(folder)
    now, series = now or datetime.now(UTC).replace(microsecond=0), Series(folder)
    if not folder.is_dir():
        raise InputError(f"{folder}: no such folder")
    current = folder if (folder / RECORD_NAME).exists() else series.latest
    if current is None and not (folder / JOURNAL_NAME).exists():
        raise InputError(f"{folder}: holds no run, and none has been tried here")
    journal, run, unedited, problems = series.journal(), None, None, []
    try:
        if current:
            run = open_run(current)
            refuse_edited_plan(run)
            unedited = run
    except InputError as error:
        problems.append(str(error))
    plan = _plan(run, now) if run else None
    problems += _problems(plan, journal, now)
    due = journal.next_firing
    if run and due:
        allowed = timedelta(seconds=_GRACE_S + first_allowance_s(run, run.scenario))
        if now > due + allowed:
            problems.append(f"the run due at {format_time(due)} is overdue")
    at_risk = tasks_at_risk(unedited) if unedited else []
    return Status(
        healthy=not problems,
        problems=problems,
        time=now,
        plan=plan,
        next_links=_next_links(unedited, now) if unedited else [],
        urgent_at_risk=[task for task in at_risk if task.deadline > now],
        running_since=journal.running.began if journal.running else None,
        next_run=due if due and due > now else None,
        last_failure=journal.failure,
        undelivered_alerts=len(Outbox(folder).waiting()),
    )


def _plan(run: Run, now: datetime) -> Plan:
    scenario, published = run.scenario, datetime.fromisoformat(run.record["created"])
    assert scenario.start is not None
    return Plan(
        folder=run.folder,
        scenario=scenario.name,
        published=published,
        age_s=(now - published).total_seconds(),
        start=scenario.start,
        end=scenario.start + timedelta(hours=scenario.hours),
        warnings=run.record["warnings"],
        volume_unit=VolumeUnit.of(run.record["results"]),
    )


def _problems(plan: Plan | None, journal: Journal, now: datetime) -> list[str]:
    problems = ["the last run failed"] if journal.failing else []
    if plan is None:
        problems.append("there is no plan")
    elif plan.end <= now:
        problems.append(f"the plan ended at {format_time(plan.end)}")
    return problems


def _next_links(run: Run, now: datetime) -> list[Link]:
    """Those under way come first."""
    if not run.has("schedule"):
        return []
    links = run.table("links")
    links = links.loc[links["end"] > now].sort_values("start").head(_NEXT_LINKS)
    names = satellite_names(run)
    links = links.assign(
        imager_name=links["imager"].map(names), relay_name=links["relay"].map(names)
    )
    return [Link.model_validate(row) for row in links.to_dict("records")]
