"""Latency and completion against the first setting that a sweep varies."""

import math
from collections.abc import Callable, Hashable, Sequence
from numbers import Real
from typing import Any, NamedTuple

from ..wording import duration, percent, time_unit
from .charts import (
    ROUTINE,
    URGENT,
    Trace,
    axis,
    bar_labels,
    bars,
    chart,
    colour,
    label,
    line,
    named_axis,
    share_axis,
    values,
)
from .page import Figure

Row = dict[Hashable, Any]
Show = Callable[[float], str]
# A column of the table, with its name and colour.
_Measure = tuple[str, str, str]

_CLASSES = (("Urgent", URGENT), ("Routine", ROUTINE), ("Mean", colour(9)))
_LATENCIES = (("latency_median_s", "Median", ROUTINE), ("latency_p95_s", "95th percentile", URGENT))


class _Grid(NamedTuple):
    """The first key's axis, and the runs along it for each combination of the other keys."""

    key: str
    x: dict[str, Any]
    series: dict[str, list[tuple[float, Row]]]


def sweep_figures(runs: list[Row], keys: Sequence[str]) -> list[Figure]:
    grid = _grid(runs, keys)
    return [*_latency(grid, runs), _completion(grid)]


def setting_text(value: Any) -> str:
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def point_text(run: Row, keys: Sequence[str]) -> str:
    return ", ".join(f"{key} = {setting_text(run[key])}" for key in keys)


def _grid(runs: list[Row], keys: Sequence[str]) -> _Grid:
    first, *others = keys
    settings = [run[first] for run in runs]
    if all(isinstance(s, Real) and not isinstance(s, bool) and math.isfinite(s) for s in settings):
        x, places = axis(label(first)), settings
    else:
        names = list(dict.fromkeys(map(setting_text, settings)))
        x = named_axis(names, label(first))
        places = [names.index(setting_text(setting)) for setting in settings]
    series: dict[str, list[tuple[float, Row]]] = {}
    for place, run in sorted(zip(places, runs, strict=True), key=lambda point: point[0]):
        series.setdefault(point_text(run, others), []).append((place, run))
    return _Grid(first, x, series)


def _completion(grid: _Grid) -> Figure:
    measures = [(f"{name.lower()}_completion", name, ink) for name, ink in _CLASSES]
    traces = _traces(grid, measures, "mean_completion", percent)
    y = share_axis("Completion" if "" in grid.series else "Mean completion")
    spec = chart(traces, grid.x, y, height=400, showlegend=True)
    caption = "The share of a task's volume that is sent."
    return Figure(f"Completion against {grid.key}", caption, spec)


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
    grid: _Grid, measures: Sequence[_Measure], main: str, show: Show, per_unit: float = 1
) -> list[Trace]:
    """Each of the measures, or with several series only the main one."""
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
            trace = bars(x, values(y, 6), ink, name=name, **bar_labels(map(show, results)))
        else:
            trace = line(x, y, name, ink) | {"mode": "lines+markers", "marker": {"size": 8}}
        traces.append(trace)
    return traces
