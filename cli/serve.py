"""The commands that run a scenario on a schedule."""

import json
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
Notify = Annotated[
    str | None,
    typer.Option(
        help="Tell of failures and of urgent tasks at risk: a webhook, or a Prefect block's slug.",
        metavar="URL",
    ),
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
    notify: Notify = None,
) -> None:
    """Publish rolling plans on a schedule, until stopped."""
    from ..flows.serving.service import plan_service

    overrides = options.overrides_from(settings)
    service = plan_service(scenario, overrides, cron, every, out, keep, dask, windows_only, notify)

    from ..flows.orchestration import silence_prefect
    from ..flows.orchestration.local_server import choose_server, chosen_server

    port = choose_server(port)
    silence_prefect()

    from ..flows.orchestration.registration import serve_forever
    from ..flows.orchestration.schedules import check_cron

    check_cron(service.cron)
    with chosen_server(port) as address:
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
    notify: Notify = None,
) -> None:
    """Register scheduled runs with PREFECT_API_URL, for a Prefect worker."""
    from ..flows.serving.service import plan_service

    overrides = options.overrides_from(settings)
    service = plan_service(scenario, overrides, cron, every, out, keep, dask, windows_only, notify)

    from ..flows.orchestration.registration import register
    from ..flows.orchestration.schedules import check_cron

    check_cron(service.cron)
    for name in register(service, work_pool):
        print(f"Registered {name}")


def status(
    folder: Annotated[
        Path, typer.Argument(help="The --out of `serve` or `deploy`, or one run.", metavar="DIR")
    ],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, for monitoring.")] = False,
) -> None:
    """Show the current plan, its next links and the last failure. Exits with 1 if unhealthy."""
    from ..flows.serving.status import read_status
    from ..flows.serving.status_text import status_text

    found = read_status(folder)
    # JSON is escaped to ASCII, as a pipe on Windows is not UTF-8.
    print(json.dumps(found.model_dump(mode="json"), indent=2) if as_json else status_text(found))
    raise typer.Exit(0 if found.healthy else 1)
