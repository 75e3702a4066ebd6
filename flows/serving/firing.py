"""One firing of a schedule: a run from now, published before anything in it is due to start.

A run cannot know how long it will take. So it allows itself some time, and plans nothing new until
that time and `rolling.lead_s` are over. If it overruns, it plans again with a longer allowance.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

from ...data import InputError, Run, Scenario, open_run
from ...data.messages import log
from ..folders.journal import Attempt, Journal
from ..folders.latest import point_latest_at
from ..folders.series import Series, run_name
from ..job import Job, OverrunError
from ..pipeline import run_job
from .saving_files import retry_while_saving

LEAST_ALLOWANCE_S = 30.0
# A run that was only suspended for an hour should not then leave the fleet idle for two.
_LARGEST_GROWTH = 8
# A second try keeps its start, and so its windows, unless this share of the horizon has gone by.
_STALE_SHARE = 0.1


@dataclass(frozen=True)
class Firing:
    """`due` is when the schedule asked for it. A run that was started by hand has none."""

    run_id: str
    deployment: str | None = None
    due: datetime | None = None
    next_due: datetime | None = None


def fire(
    firing: Firing,
    series: Series,
    scenario_at: Callable[[datetime], Scenario],
    *,
    windows_only: bool = False,
    keep: int | None = None,
    dask: str | None = None,
    execute: Callable[[Job], Run] = run_job,
    scenario_file: Path | None = None,
) -> Run | None:
    """Publish a run that continues the latest, unless one has begun since this firing was due."""
    with series.locked() as journal:
        journal.next_firing = firing.next_due or journal.next_firing
        if _is_answered(firing, journal):
            journal.write(series.folder)
            return None
        began = _now()
        name = run_name(began, firing.run_id)
        attempt = Attempt(folder=name, began=began, deployment=firing.deployment)
        with series.attempting(attempt, journal) as folder:
            previous = _previous_run(series, windows_only)

            def new_job() -> Job:
                return Job(
                    command="windows" if windows_only else "run",
                    scenario=_starting_at(began, scenario_at),
                    out=folder,
                    previous=None if windows_only else series.latest,
                    dask=dask,
                    overwrite=True,
                )

            def attempt_run() -> Run:
                job = new_job()
                if windows_only or is_in_the_past(job.scenario, began):
                    return execute(job)
                allowance_s = first_allowance_s(previous, job.scenario)
                return _in_time(job, allowance_s, scenario_at, execute)

            run = retry_while_saving(attempt_run, lambda: _users_files(new_job, scenario_file))
            point_latest_at(folder)
        if keep is not None:
            series.prune(keep)
    return run


def is_in_the_past(scenario: Scenario, now: datetime) -> bool:
    """Whether a fixed start makes it a study, in which nothing could be flown anyway."""
    return (now - (scenario.start or now)).total_seconds() >= 3600 * scenario.hours


def first_allowance_s(previous: Run | None, scenario: Scenario) -> float:
    """Twice what the last run took, as the machine may be busier now."""
    stages = previous.record.get("stages", {}) if previous else {}
    took_s = sum(stage["seconds"] for stage in stages.values())
    return max(2 * took_s, LEAST_ALLOWANCE_S + (scenario.schedule.time_limit_s or 0))


def _in_time(
    job: Job,
    allowance_s: float,
    scenario_at: Callable[[datetime], Scenario],
    execute: Callable[[Job], Run],
) -> Run:
    while True:
        began = _now()
        job = job.model_copy(update={"publish_by": began + timedelta(seconds=round(allowance_s))})
        try:
            run = execute(job)
            job.check_in_time()
            return run
        except OverrunError:
            took_s = (_now() - began).total_seconds()
            log.info("The run outlasted the %.0f s allowed, so it plans again.", allowance_s)
            allowance_s = min(2 * took_s, _LARGEST_GROWTH * allowance_s)
        start, hours = job.scenario.start, job.scenario.hours
        if start and (_now() - start).total_seconds() > _STALE_SHARE * 3600 * hours:
            job = job.model_copy(update={"scenario": _starting_at(_now(), scenario_at)})


def _users_files(new_job: Callable[[], Job], scenario_file: Path | None) -> list[Path]:
    files = [scenario_file] if scenario_file else []
    with suppress(InputError):  # the scenario itself may be half saved
        job = new_job()
        files += [path for path in job.input_files if path.parent != job.previous]
    return files


def _is_answered(firing: Firing, journal: Journal) -> bool:
    last = journal.published
    if last is None or firing.due is None or last.deployment != firing.deployment:
        return False
    return firing.due <= last.began


def _previous_run(series: Series, windows_only: bool) -> Run | None:
    if (latest := series.latest) is None:
        return None
    previous = open_run(latest)
    if (previous.record["command"] == "windows") != windows_only:
        held = "plans" if windows_only else "window datasets"
        raise InputError(f"{series.folder}: is a series of {held}; give this run another folder")
    return previous


def _starting_at(now: datetime, scenario_at: Callable[[datetime], Scenario]) -> Scenario:
    scenario = scenario_at(now)
    return scenario.model_copy(update={"start": scenario.start or now})


def _now() -> datetime:
    return datetime.now(UTC).replace(microsecond=0)
