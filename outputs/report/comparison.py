"""The page that puts algorithms side by side."""

from pathlib import Path

import pandas as pd

from ...data import Run
from ...data.messages import count
from ..wording import bound_scope, horizon, number, percent, score
from .charts import axis, chart, colour, label, merit_axis, named_axis, share_axis, values
from .page import Figure, Page, Section, Table, Tile, write_page

# Each algorithm's rows, best mean hypervolume first.
Trials = dict[str, pd.DataFrame]

_CLASSES = {
    "Urgent": "urgent_completion",
    "Routine": "routine_completion",
    "All": "mean_completion",
}
_OBJECTIVES = {"f1": "Weighted volume, -f1", "f2": "Slices / 10, f2", "f3": "Relay imbalance, f3"}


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
    if not comparison["hypervolume"].equals(
        comparison.get("unwidened_hypervolume", comparison["hypervolume"])
    ):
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


def _tile(name: str, rows: pd.DataFrame) -> Tile:
    completion = _mean(rows, "mean_completion")
    note = f"completion; hypervolume {number(_mean(rows, 'hypervolume'))}"
    return Tile(name, percent(completion), note, completion)


def _table(trials: Trials, p_values: dict[str, float]) -> Table:
    header = ["Algorithm", "Runs", "Hypervolume", "IGD", "Best f1", "Best f2", "Best f3"]
    header += ["Utility", *_CLASSES, "Time"]
    lines = []
    for name, rows in trials.items():
        hypervolume = rows["hypervolume"].to_numpy()
        spread = f" ± {number(hypervolume.std(ddof=1), 1)}" if len(rows) > 1 else ""
        lines.append(
            [
                name,
                number(len(rows)),
                number(hypervolume.mean(), 1) + spread,
                number(_mean(rows, "igd"), 3),
                *(number(_mean(rows, f"best_{f}"), 2) for f in _OBJECTIVES),
                score(_mean(rows, "utility")),
                *(percent(_mean(rows, column)) for column in _CLASSES.values()),
                number(_mean(rows, "time_s"), 2, "s"),
            ]
        )
    caption = "Means over seeds, ± one standard deviation. A best f value is its front's least."
    if p_values:
        header.append("p")
        for line, name in zip(lines, trials, strict=True):
            line.append(f"{p_values[name]:.2g}" if name in p_values else "")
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
        traces.append(
            {
                "type": "scatter",
                "mode": "markers",
                "name": label(name),
                "x": values(front[across]),
                "y": values(-front["f1"]),
                "marker": {"color": colour(index), "size": 7, "opacity": 0.8},
            }
        )
    y = merit_axis(_OBJECTIVES["f1"], [merit for trace in traces for merit in trace["y"]])
    title = "Volume against links" if across == "f2" else "Volume against relay imbalance"
    spec = chart(traces, axis(_OBJECTIVES[across]), y, height=400)
    return Figure(title, "Up and to the left is better.", spec)
