"""The page that puts algorithms side by side."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import pandas as pd

from ...data import Run
from ...data.messages import count
from ..wording import bound_scope, horizon, number, percent, score
from .charts import axis, chart, colour, label, markers, merit_axis, named_axis, share_axis, values
from .page import Figure, Page, Section, Table, Tile, write_page

# Each algorithm's rows, best mean hypervolume first.
Trials = dict[str, pd.DataFrame]

_CLASSES = {
    "Urgent": "urgent_completion",
    "Routine": "routine_completion",
    "All": "mean_completion",
}
_OBJECTIVES = {"f1": "Weighted volume, -f1", "f2": "Slices / 10, f2", "f3": "Relay imbalance, f3"}
# How each column of a comparison is shown, here and in the terminal.
COMPARISON_STYLES: dict[str, Callable[[float], str]] = {
    "hypervolume": partial(number, digits=1),
    "unwidened_hypervolume": partial(number, digits=1),
    "igd": partial(number, digits=3),
    "best_f1": partial(number, digits=2),
    "best_f2": partial(number, digits=1),
    "best_f3": partial(number, digits=3),
    "utility": score,
    **dict.fromkeys(_CLASSES.values(), percent),
    "time_s": partial(number, digits=1),
    "p_against_amorea": "{:.2g}".format,
}


def write_comparison_report(
    run: Run,
    comparison: pd.DataFrame,
    fronts: pd.DataFrame,
    path: str | Path,
    *,
    summary: pd.DataFrame | None = None,
) -> Path:
    """Write the page for the tables of `lightpass compare`. `summary` adds its rank test."""
    tested = {} if summary is None else summary.set_index("algorithm")["p_against_amorea"].dropna()
    groups = [(str(name), rows) for name, rows in comparison.groupby("algorithm", sort=False)]
    trials = dict(sorted(groups, key=lambda group: -_mean(group[1], "hypervolume")))
    lead = "Every algorithm planned the same windows and tasks, once for each seed."
    if (bound := run.record["results"].get("bound")) is not None:
        lead += f" Utility is at most {score(bound)}, for {bound_scope(run.scenario)}."
    hypervolume = comparison["hypervolume"]
    if not hypervolume.equals(comparison.get("unwidened_hypervolume", hypervolume)):
        lead += " The hypervolume's reference point is wider than the paper's, to hold every front."
    sections = [
        Section(
            "Results",
            lead,
            [_table(trials, dict(tested)), _hypervolumes(trials), _completion(trials)],
        ),
        Section(
            "Pareto fronts",
            "The front from each algorithm's median seed. Penalties can put a plan off the scale.",
            [_fronts(trials, fronts, across) for across in ("f2", "f3")],
        ),
    ]
    page = Page(
        kind="Comparison of algorithms",
        title=run.scenario.name,
        facts=[horizon(run.scenario), count(len(set(comparison["seed"])), "seed")],
        headline=f"{next(iter(trials))} has the largest mean hypervolume.",
        tiles=[_tile(name, rows) for name, rows in trials.items()],
        sections=sections,
    )
    return write_page(page, Path(path))


def _mean(rows: pd.DataFrame, column: str) -> float:
    return float(rows[column].to_numpy(float, na_value=float("nan")).mean())


def _shown(rows: pd.DataFrame, column: str) -> str:
    return COMPARISON_STYLES[column](_mean(rows, column))


def _tile(name: str, rows: pd.DataFrame) -> Tile:
    completion = _mean(rows, "mean_completion")
    note = f"completion; hypervolume {_shown(rows, 'hypervolume')}"
    return Tile(name, percent(completion), note, completion)


def _table(trials: Trials, p_values: dict[str, float]) -> Table:
    header = ["Algorithm", "Runs", "Hypervolume", "IGD", "Best f1", "Best f2", "Best f3"]
    header += ["Utility", *_CLASSES, "Time, s"]
    columns = ["igd", *(f"best_{f}" for f in _OBJECTIVES), "utility", *_CLASSES.values(), "time_s"]
    lines = []
    for name, rows in trials.items():
        hypervolume = _shown(rows, "hypervolume")
        if len(rows) > 1:
            hypervolume += f" ± {COMPARISON_STYLES['hypervolume'](rows['hypervolume'].std())}"
        lines.append([name, number(len(rows)), hypervolume, *(_shown(rows, c) for c in columns)])
    caption = "Means over seeds, ± one standard deviation. A best f value is its front's least."
    if p_values:
        header.append("p")
        show = COMPARISON_STYLES["p_against_amorea"]
        for line, name in zip(lines, trials, strict=True):
            line.append(show(p_values[name]) if name in p_values else "")
        caption += " p is from a two-sided Mann-Whitney test of hypervolume against amorea's."
    return Table("Side by side", caption, header, lines, range(1, len(header)), wide=True)


def _hypervolumes(trials: Trials) -> Figure:
    boxes = [
        {
            "type": "box",
            "name": label(name),
            "x0": index,
            "y": values(rows["hypervolume"], 2),
            "boxpoints": "all",
            "pointpos": 0,
            "marker": {"color": colour(index), "size": 5},
        }
        for index, (name, rows) in enumerate(trials.items())
    ]
    spec = chart(boxes, named_axis(list(trials)), axis("Hypervolume"), showlegend=False)
    return Figure("Hypervolume", "One point for each seed. Larger is better.", spec)


def _completion(trials: Trials) -> Figure:
    bars = [
        {
            "type": "bar",
            "name": label(name),
            "y": values([_mean(rows, column) for column in _CLASSES.values()]),
            "marker": {"color": colour(index)},
            "hoverinfo": "y+name",
        }
        for index, (name, rows) in enumerate(trials.items())
    ]
    spec = chart(bars, named_axis(list(_CLASSES)), share_axis("Mean completion", range=[0, 1.02]))
    return Figure("Completion by class", "The picked plan of each run, averaged over seeds.", spec)


def _fronts(trials: Trials, fronts: pd.DataFrame, across: str) -> Figure:
    traces = []
    for index, (name, rows) in enumerate(trials.items()):
        seed = rows.sort_values("hypervolume")["seed"].iloc[len(rows) // 2]
        front = fronts.loc[(fronts["algorithm"] == name) & (fronts["seed"] == seed)]
        points = values(front[across]), values(-front["f1"])
        traces.append(markers(*points, label(name), color=colour(index), size=7, opacity=0.8))
    y = merit_axis(_OBJECTIVES["f1"], [merit for trace in traces for merit in trace["y"]])
    title = "Volume against links" if across == "f2" else "Volume against relay imbalance"
    spec = chart(traces, axis(_OBJECTIVES[across]), y, height=400)
    return Figure(title, "Up and to the left is better.", spec)
