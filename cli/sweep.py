"""`lightpass sweep`."""

from typing import Annotated, Any

import typer

from . import options


def sweep(
    scenario: Annotated[str, typer.Argument(help="A TOML file, or `paper`, `demo` or `operator`.")],
    vary: Annotated[list[str], typer.Option(help="A setting and its values.", metavar="KEY=A,B,C")],
    out: options.Out = None,
    direct: options.Direct = False,
    algorithm: options.Algorithm = None,
    time_limit: options.TimeLimit = None,
    seed: options.Seed = None,
    settings: options.Settings = None,
    workers: options.Workers = None,
    dask: options.Dask = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Plan every combination of some settings, and compare the results."""
    from ..flows.sweep import plan_sweep, run_sweep, sweep_text

    options.check_dask(dask, direct)
    overrides = options.overrides_from(
        settings, algorithm=algorithm, time_limit=time_limit, seed=seed
    )
    study = plan_sweep(scenario, overrides, _grid(vary), out, workers, overwrite)
    if direct:
        table = run_sweep(study)
    else:
        from ..flows.orchestration import silence_prefect

        silence_prefect()
        from ..flows.orchestration.sweep_flow import sweep_with_prefect

        table = sweep_with_prefect(study, dask, workers)
    print(sweep_text(study, table))


def _grid(vary: list[str]) -> dict[str, list[Any]]:
    from ..data import InputError
    from ..data.scenario.file import parse_value

    grid = {}
    for text in vary:
        key, values = options.split_setting(text, "--vary")
        listed = parse_value(f"[{values}]")
        if not isinstance(listed, list):  # bare words, such as the names of algorithms
            listed = [parse_value(value.strip()) for value in values.split(",")]
        if key in grid or not listed:
            raise InputError(f"--vary {text}: name each setting once, with at least one value")
        grid[key] = listed
    return grid
