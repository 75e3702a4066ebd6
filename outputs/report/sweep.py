"""The page of a sweep: completion against the first varied setting, and every run's results."""

import math
from collections.abc import Callable, Hashable, Sequence
from numbers import Real
from pathlib import Path
from typing import Any

import pandas as pd

from ...data.messages import count
from ..wording import number, percent
from .charts import ROUTINE, URGENT, Trace, axis, chart, colour, label, line, named_axis, share_axis
from .page import Figure, Page, Section, Table, write_page

Row = dict[Hashable, Any]

_RESULTS: dict[str, tuple[str, Callable[[float], str]]] = {
    "windows": ("Windows", number),
    "tasks": ("Tasks", number),
    "utility": ("Utility", lambda value: number(value, 4)),
    "bound": ("Bound", lambda value: number(value, 4)),
    "mean_completion": ("Mean", percent),
    "urgent_completion": ("Urgent", percent),
    "routine_completion": ("Routine", percent),
    "delivered_gbit": ("Delivered", lambda value: number(value, 0, "Gbit")),
    "slices": ("Links", number),
}


def write_sweep_report(table: pd.DataFrame, keys: Sequence[str], path: str | Path) -> Path:
    """Write the page for a sweep's table, with a row for each run and a column for each key."""
    table = table.assign(
        **{column: table[column].to_numpy(float, na_value=math.nan) for column in _RESULTS},
        folder=table["folder"].fillna("").astype(str),
        error=table["error"].fillna("").astype(str),
    )
    runs = table.to_dict("records")
    lead = "Each point is a whole run. Generated tasks follow the windows, so compare volumes too."
    page = Page(
        kind="Sweep",
        title=", ".join(keys),
        facts=[count(len(runs), "run")],
        headline=_headline(runs, keys),
        warnings=[f"{_point(run, keys)}: {run['error']}" for run in runs if run["error"]],
        sections=[Section("Results", lead, [_figure(runs, keys), _table(runs, keys)])],
    )
    return write_page(page, Path(path))


def _text(value: Any) -> str:
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _point(run: Row, keys: Sequence[str]) -> str:
    return ", ".join(f"{key} = {_text(run[key])}" for key in keys)


def _headline(runs: list[Row], keys: Sequence[str]) -> str:
    planned = [run for run in runs if not math.isnan(run["mean_completion"])]
    if not planned:
        return "No run could be planned."
    best = max(planned, key=lambda run: run["mean_completion"])
    return (
        f"Mean completion is highest, {percent(best['mean_completion'])}, at {_point(best, keys)}."
    )


def _figure(runs: list[Row], keys: Sequence[str]) -> Figure:
    first, *others = keys
    settings = [run[first] for run in runs]
    if all(isinstance(s, Real) and not isinstance(s, bool) and math.isfinite(s) for s in settings):
        x, places = axis(label(first)), settings
    else:
        names = list(dict.fromkeys(map(_text, settings)))
        x, places = named_axis(names, label(first)), [names.index(_text(s)) for s in settings]

    series: dict[str, list[tuple[float, Row]]] = {}
    for place, run in sorted(zip(places, runs, strict=True), key=lambda point: point[0]):
        series.setdefault(_point(run, others), []).append((place, run))
    if others:
        traces = [
            _curve(points, "mean_completion", label(name), colour(index))
            for index, (name, points) in enumerate(series.items())
        ]
    else:
        classes = (("Urgent", URGENT), ("Routine", ROUTINE), ("Mean", colour(9)))
        points = series.get("", [])
        traces = [_curve(points, f"{name.lower()}_completion", name, ink) for name, ink in classes]
    traces = [trace for trace in traces if any(share is not None for share in trace["y"])]
    y = share_axis("Mean completion" if others else "Completion")
    spec = chart(traces, x, y, height=440, showlegend=True)
    return Figure(f"Completion against {first}", "", spec, wide=True)


def _curve(points: list[tuple[float, Row]], column: str, name: str, ink: str) -> Trace:
    curve = line([place for place, _ in points], [run[column] for _, run in points], name, ink)
    return curve | {"mode": "lines+markers", "marker": {"size": 8}}


def _table(runs: list[Row], keys: Sequence[str]) -> Table:
    header = [*keys, *(title for title, _ in _RESULTS.values()), "Folder or error"]
    rows = [
        [
            *(_text(run[key]) for key in keys),
            *(show(run[column]) for column, (_, show) in _RESULTS.items()),
            run["error"] or run["folder"],
        ]
        for run in runs
    ]
    return Table("Runs", "", header, rows, range(len(keys), len(header) - 1), wide=True)
