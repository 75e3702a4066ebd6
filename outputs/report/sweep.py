"""The page of a sweep: completion and latency against the first varied setting, and every run."""

import math
from collections.abc import Callable, Hashable, Sequence
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from ...data.messages import count
from ...data.reading.quantities import gbit_per_unit
from ..wording import VolumeUnit, duration, number, percent, score, time_unit
from .charts import (
    ROUTINE,
    URGENT,
    Trace,
    axis,
    chart,
    colour,
    label,
    line,
    named_axis,
    share_axis,
    values,
)
from .page import Figure, Page, Section, Table, write_page

Row = dict[Hashable, Any]
Styles = dict[str, tuple[str, Callable[[float], str]]]

_CLASSES = (("Urgent", URGENT), ("Routine", ROUTINE), ("Mean", colour(9)))
_LATENCIES = (("latency_median_s", "Median", ROUTINE), ("latency_p95_s", "95th percentile", URGENT))


class _Grid(NamedTuple):
    """The first key's axis, and the runs along it for each combination of the other keys."""

    key: str
    x: dict[str, Any]
    series: dict[str, list[tuple[float, Row]]]


def sweep_columns(table: pd.DataFrame) -> Styles:
    """Each result's title and how it is shown, here and in the terminal."""
    name = next(iter(table.get("volume_unit", pd.Series()).dropna()), "Gbit")
    unit = VolumeUnit(name, gbit_per_unit(name))
    return {
        "windows": ("Windows", number),
        "tasks": ("Tasks", number),
        "tasks_finished": ("Finished", number),
        "urgent_missed": ("Urgent missed", number),
        "delivered_gbit": ("Delivered", unit.text),
        "latency_median_s": ("Median latency", duration),
        "latency_p95_s": ("95th pct.", duration),
        "mean_completion": ("Completion", percent),
        "links": ("Links", number),
        "utility": ("Utility", score),
        "bound": ("Bound", score),
    }


def write_sweep_report(table: pd.DataFrame, keys: Sequence[str], path: str | Path) -> Path:
    """Write the page for a sweep's table, with a row for each run and a column for each key."""
    styles = sweep_columns(table)
    figures = table.reindex(columns=[*styles, "urgent_completion", "routine_completion"])
    texts = table.reindex(columns=["folder", "error", "bound_covers"])
    columns = [table[list(keys)], figures.astype(float), texts.astype("str").fillna("")]
    runs = pd.concat(columns, axis="columns").to_dict("records")
    grid = _grid(runs, keys)
    blocks = [*_latency(grid, runs), _completion(grid), _table(runs, keys, styles)]
    lead = "Each point is a whole run. Generated tasks follow the windows, so compare volumes too."
    page = Page(
        kind="Sweep",
        title=", ".join(keys),
        facts=[count(len(runs), "run")],
        headline=_headline(runs, keys),
        warnings=[f"{_point(run, keys)}: {run['error']}" for run in runs if run["error"]],
        sections=[Section("Results", lead, blocks)],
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
    headline = f"Mean completion is highest, {percent(best['mean_completion'])}, at "
    headline += f"{_point(best, keys)}."
    if timed := [run for run in planned if not math.isnan(run["latency_median_s"])]:
        soonest = min(timed, key=lambda run: run["latency_median_s"])
        headline += f" Median latency is least, {duration(soonest['latency_median_s'])}, at "
        headline += f"{_point(soonest, keys)}."
    return headline


def _grid(runs: list[Row], keys: Sequence[str]) -> _Grid:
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
    return _Grid(first, x, series)


def _completion(grid: _Grid) -> Figure:
    measures = [(f"{name.lower()}_completion", name, ink) for name, ink in _CLASSES]
    traces = _traces(grid, measures, "mean_completion", percent)
    y = share_axis("Completion" if "" in grid.series else "Mean completion")
    spec = chart(traces, grid.x, y, height=400, showlegend=True)
    return Figure(
        f"Completion against {grid.key}", "The share of a task's volume that is sent.", spec
    )


def _latency(grid: _Grid, runs: list[Row]) -> list[Figure]:
    medians_s = [run["latency_median_s"] for run in runs if not math.isnan(run["latency_median_s"])]
    if not medians_s:
        return []
    unit, unit_s = time_unit(max(medians_s))
    traces = _traces(grid, _LATENCIES, "latency_median_s", duration, unit_s)
    y = axis(f"{'Latency' if '' in grid.series else 'Median latency'} ({unit})", rangemode="tozero")
    spec = chart(traces, grid.x, y, height=400, showlegend=True)
    caption = "From release to the last bit, over the tasks that each run finishes."
    return [Figure(f"Latency against {grid.key}", caption, spec)]


def _traces(
    grid: _Grid,
    measures: Sequence[tuple[str, str, str]],
    main: str,
    show: Callable[[float], str],
    per_unit: float = 1,
) -> list[Trace]:
    """Each of the measures (column, name, ink), or with several series only the main one."""
    if "" in grid.series:
        wanted = [(grid.series[""], *measure) for measure in measures]
    else:
        series = enumerate(grid.series.items())
        wanted = [(points, main, label(name), colour(index)) for index, (name, points) in series]
    traces = []
    for points, column, name, ink in wanted:
        x, results = [place for place, _ in points], [run[column] for _, run in points]
        y = [result / per_unit for result in results]
        if all(map(math.isnan, y)):
            continue
        if "ticktext" in grid.x:  # Nothing lies between two names, so no line joins them.
            trace = {
                "type": "bar",
                "x": x,
                "y": values(y, 6),
                "name": name,
                "marker": {"color": ink},
            }
            trace |= {
                "text": list(map(show, results)),
                "textposition": "outside",
                "cliponaxis": False,
            }
        else:
            trace = line(x, y, name, ink) | {"mode": "lines+markers", "marker": {"size": 8}}
        traces.append(trace)
    return traces


def _table(runs: list[Row], keys: Sequence[str], styles: Styles) -> Table:
    header = [*keys, *(title for title, _ in styles.values()), "Folder or error"]
    rows = [
        [
            *(_text(run[key]) for key in keys),
            *(show(run[column]) for column, (_, show) in styles.items()),
            run["error"] or run["folder"],
        ]
        for run in runs
    ]
    scopes = dict.fromkeys(run["bound_covers"] for run in runs if run["bound_covers"])
    caption = f"A bound holds for {', or '.join(scopes)}, under its run's rules." if scopes else ""
    return Table("Runs", caption, header, rows, range(len(keys), len(header) - 1), wide=True)
