"""The commands that write a run folder."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from . import options

if TYPE_CHECKING:
    from ..data import Scenario


def run(
    scenario: options.Source = None,
    out: options.Out = None,
    direct: options.Direct = False,
    relays: options.Relays = None,
    imagers: options.Imagers = None,
    start: options.Start = None,
    hours: options.Hours = None,
    seed: options.Seed = None,
    tasks: options.Tasks = None,
    algorithm: options.Algorithm = None,
    time_limit: options.TimeLimit = None,
    previous: Annotated[
        Path | None, typer.Option(help="A run whose plan this one continues.", metavar="DIR")
    ] = None,
    settings: options.Settings = None,
    workers: options.Workers = None,
    dask: options.Dask = None,
    skip_damaged: options.SkipDamaged = False,
    ignore_checksums: options.IgnoreChecksums = False,
    overwrite: options.Overwrite = False,
    fresh: options.Fresh = False,
    plan: options.GivenPlan = None,
) -> None:
    """Plan a scenario, from orbits to a verified schedule."""
    from ..data.tables.run import follow_latest

    options.check_dask(dask, direct)
    overrides = options.overrides_from(
        settings,
        relays=relays,
        imagers=imagers,
        start=start,
        hours=hours,
        seed=seed,
        tasks=tasks,
        algorithm=algorithm,
        time_limit=time_limit,
        skip_damaged=skip_damaged,
        ignore_checksums=ignore_checksums,
    )
    _run_and_print(
        options.scenario_from(scenario, overrides),
        out,
        direct,
        command="run",
        plan_file=_plan_file(plan, algorithm),
        previous=previous and follow_latest(previous).resolve(),
        workers=workers,
        dask=dask,
        overwrite=overwrite,
        reuse=not fresh,
    )


def windows(
    scenario: options.Source = None,
    out: options.Out = None,
    direct: Annotated[
        bool, typer.Option("--direct", help="Do without Prefect, as it does unless given --dask.")
    ] = False,
    relays: options.Relays = None,
    imagers: options.Imagers = None,
    start: options.Start = None,
    hours: options.Hours = None,
    seed: options.Seed = None,
    settings: options.Settings = None,
    sample: Annotated[
        list[str] | None,
        typer.Option(
            help="Sample range and pointing along: all, window=ID, imager=ID or relay=ID.",
            metavar="WHICH",
        ),
    ] = None,
    sample_step: Annotated[float, typer.Option(help="Between samples.", metavar="SECONDS")] = 10,
    workers: options.Workers = None,
    dask: options.Dask = None,
    skip_damaged: options.SkipDamaged = False,
    ignore_checksums: options.IgnoreChecksums = False,
    overwrite: options.Overwrite = False,
    fresh: options.Fresh = False,
) -> None:
    """Find and score a scenario's visibility windows."""
    options.check_dask(dask, direct)
    overrides = options.overrides_from(
        settings,
        relays=relays,
        imagers=imagers,
        start=start,
        hours=hours,
        seed=seed,
        skip_damaged=skip_damaged,
        ignore_checksums=ignore_checksums,
    )
    _run_and_print(
        options.scenario_from(scenario, overrides),
        out,
        direct=dask is None,
        command="windows",
        sampling=_sampling(sample, sample_step) if sample else None,
        workers=workers,
        dask=dask,
        overwrite=overwrite,
        reuse=not fresh,
    )


def schedule(
    windows: Annotated[
        list[Path],
        typer.Option(
            help="Parquet, CSV, xlsx, or a report from STK, GMAT or MATLAB. May be repeated.",
            metavar="FILE",
        ),
    ],
    tasks: options.Tasks = None,
    out: options.Out = None,
    algorithm: options.Algorithm = None,
    time_limit: options.TimeLimit = None,
    seed: options.Seed = None,
    scenario: Annotated[
        str | None, typer.Option(help="A scenario to take the rules from.", metavar="SCENARIO")
    ] = None,
    settings: options.Settings = None,
    overwrite: options.Overwrite = False,
    fresh: options.Fresh = False,
    plan: options.GivenPlan = None,
) -> None:
    """Plan tasks on windows from any source."""
    from ..data import load_scenario

    overrides = options.overrides_from(
        settings, tasks=tasks, algorithm=algorithm, time_limit=time_limit, seed=seed
    )
    _run_and_print(
        load_scenario(scenario, overrides),
        out,
        direct=True,
        command="schedule",
        windows_file=tuple(path.absolute() for path in windows),
        plan_file=_plan_file(plan, algorithm),
        overwrite=overwrite,
        reuse=not fresh,
    )


def _plan_file(plan: Path | None, algorithm: str | None) -> Path | None:
    from ..data import InputError

    if plan and algorithm:
        raise InputError("--plan gives the plan, so no --algorithm can make one. Leave one out.")
    return plan and plan.absolute()


def _sampling(choices: list[str], step_s: float) -> dict[str, Any]:
    from ..data import InputError

    if not 0 < step_s < float("inf"):
        raise InputError(f"--sample-step {step_s:g}: expected a positive number of seconds")
    chosen: dict[str, list[str]] = {"window": [], "imager": [], "relay": []}
    for choice in {choice for choice in choices if choice.lower() != "all"}:
        kind, _, value = choice.partition("=")
        kind = kind.lower()
        if kind not in chosen or not value or (kind == "window" and not value.isdecimal()):
            raise InputError(f"--sample {choice}: expected all, window=ID, imager=ID or relay=ID")
        chosen[kind].append(value)
    window_ids, imagers, relays = map(sorted, chosen.values())
    return {"step_s": step_s, "window_ids": window_ids, "imagers": imagers, "relays": relays}


def _run_and_print(scenario: "Scenario", out: Path | None, direct: bool, **asked: Any) -> None:
    from ..flows.job import Job, new_folder
    from ..flows.pipeline import run_job
    from ..flows.summary import summary_text

    job = Job(scenario=scenario, out=out or new_folder(scenario.name), **asked)
    if direct:
        finished = run_job(job)
    else:
        from ..flows.orchestration import silence_prefect

        silence_prefect()
        from ..flows.orchestration.run_flow import run_with_prefect

        finished = run_with_prefect(job)
    print(summary_text(finished))
