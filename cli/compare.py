"""`lightpass compare`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from ..scheduler.comparison import Comparison

_CLASSES = ("urgent", "routine", "mean")


def compare(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A finished run folder.")],
    seeds: Annotated[int, typer.Option(min=1, help="How many seeds each algorithm runs.")] = 5,
    algorithm: Annotated[
        list[str] | None, typer.Option(help="Compare only this algorithm. May be repeated.")
    ] = None,
    generations: Annotated[
        int | None, typer.Option(min=0, help="Generations for each. [default: the run's]")
    ] = None,
    time_limit: Annotated[
        float | None,
        typer.Option(
            min=0.001, help="Give each the same seconds, in place of the same generations."
        ),
    ] = None,
    out: Annotated[Path | None, typer.Option(help="Where to write. [default: DIR]")] = None,
) -> None:
    """Run every algorithm on a run's windows and tasks, and tabulate them as the paper does."""
    from .. import scheduler
    from ..data import InputError, open_run
    from ..data.tables.parquet import write_table
    from ..outputs import write_comparison_report

    run = open_run(folder)
    out = out or run.folder
    if not run.has("tasks"):
        raise InputError(f"{folder}: has no tasks to plan; compare needs a `run` or a `schedule`")
    out.mkdir(parents=True, exist_ok=True)
    changes: dict[str, Any] = {"time_limit_s": time_limit}
    if generations is not None:
        changes["generations"] = generations
    settings = run.scenario.schedule.model_copy(update=changes)
    result = scheduler.compare(
        run.path("windows"),
        run.table("tasks"),
        run.scenario.model_copy(update={"schedule": settings}),
        seeds=seeds,
        algorithms=algorithm,
    )
    write_table(result.trials, out / "comparison.parquet")
    write_table(result.fronts, out / "comparison_fronts.parquet")
    write_table(result.summary, out / "comparison_summary.parquet")
    page = out / "comparison.html"
    write_comparison_report(run, result.trials, result.fronts, page, summary=result.summary)
    print(_tables(result, settings.pick))
    print(f"\nTables: {out / 'comparison*.parquet'}\nPage:   {page}")


def _tables(result: "Comparison", pick: str) -> str:
    import pandas as pd

    from ..outputs.report.comparison import COMPARISON_STYLES

    summary = result.summary.set_index("algorithm").rename_axis(None)

    def column(name: str) -> "pd.Series":
        show = COMPARISON_STYLES[name]
        text = summary[name].map(show, na_action="ignore").astype("str").fillna("-")
        if f"{name}_std" in summary and summary["seeds"].max() > 1:
            return text + " ± " + summary[f"{name}_std"].map(show)
        return text

    fronts = {"hypervolume": column("hypervolume")}
    fronts |= {f"best {f}": column(f"best_{f}") for f in ("f1", "f2", "f3")}
    fronts |= {"IGD": column("igd"), "p": column("p_against_amorea")}
    plans = {"utility": column("utility")}
    plans |= {kind: column(f"{kind}_completion") for kind in _CLASSES}
    plans["time, s"] = column("time_s")

    point = ", ".join(f"{value:.4g}" for value in result.reference_point)
    note = f"Reference point ({point})."
    if result.reference_widened:
        note += " It was widened, as some front's best plan lies beyond (0, tasks, 1)."
        plans["unwidened hypervolume"] = column("unwidened_hypervolume")
    return "\n".join(
        [
            "Fronts: mean ± standard deviation over the seeds",
            pd.DataFrame(fronts).to_string(),
            note,
            "p is from a two-sided Mann-Whitney test of hypervolume against amorea's.",
            f"\nCompletion by the {pick} plan: means over the seeds",
            pd.DataFrame(plans).to_string(),
        ]
    )
