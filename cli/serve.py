"""The commands that run a scenario on a schedule."""

from pathlib import Path
from typing import Annotated

import typer

from . import options

Source = Annotated[str, typer.Argument(help="A TOML file, read again for every run.")]
Cron = Annotated[
    str | None, typer.Option(help='When to run, in UTC, such as "0 */6 * * *".', metavar="EXPR")
]
Every = Annotated[
    str | None, typer.Option(help="How often to run, such as 6h, 30m or 90s.", metavar="INTERVAL")
]
Out = Annotated[
    Path | None, typer.Option(help="Where runs go. By default, runs/<scenario>.", metavar="DIR")
]
Keep = Annotated[
    int | None, typer.Option(help="Delete all but the newest N runs.", metavar="N", min=1)
]
WindowsOnly = Annotated[
    bool, typer.Option("--windows-only", help="Schedule window datasets in place of plans.")
]


def serve(
    scenario: Source,
    cron: Cron = None,
    every: Every = None,
    out: Out = None,
    keep: Keep = None,
    windows_only: WindowsOnly = False,
    settings: options.Settings = None,
    dask: options.Dask = None,
    port: Annotated[
        int | None, typer.Option(help="For the local server. 4200 if it is free.", min=1, max=65535)
    ] = None,
) -> None:
    """Publish rolling plans on a schedule, until stopped."""
    from ..flows.service import plan_service

    overrides = options.overrides_from(settings)
    service = plan_service(scenario, overrides, cron, every, out, keep, dask, windows_only)

    from ..flows.orchestration.local_server import named_or_local_server

    with named_or_local_server(port) as address:
        from ..flows.orchestration.deployments import serve_forever

        print(
            f"Prefect is at {address}\nRuns go to {service.out}. Press Ctrl-C to stop.", flush=True
        )
        serve_forever(service)


def deploy(
    scenario: Source,
    work_pool: Annotated[str, typer.Option(help="Created if it is missing.", metavar="NAME")],
    cron: Cron = None,
    every: Every = None,
    out: Out = None,
    keep: Keep = None,
    windows_only: WindowsOnly = False,
    settings: options.Settings = None,
    dask: options.Dask = None,
) -> None:
    """Register scheduled runs with PREFECT_API_URL, for a Prefect worker."""
    from ..flows.service import plan_service

    overrides = options.overrides_from(settings)
    service = plan_service(scenario, overrides, cron, every, out, keep, dask, windows_only)

    from ..flows.orchestration.deployments import register

    for name in register(service, work_pool):
        print(f"Registered {name}")
