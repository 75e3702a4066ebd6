"""The windows before any planning: how many, how long, and how contested."""

from typing import Any

import numpy as np

from ...data import Run
from ...data.messages import count
from ..names import Names
from ..sites import station_ids
from ..wording import duration, number, percent
from .charts import (
    BOX_CAPTION,
    BOX_SHARES,
    ROUTINE,
    Trace,
    axis,
    bars,
    boxes,
    chart,
    hover,
    label,
    line,
    named_axis,
    share_axis,
    values,
)
from .hotspots import hotspot_figures
from .lengths import count_lengths, quantiles_s, shares_between
from .page import Figure, Section, Table

_MAX_BOXES = 30
_BARS = 50


def geometry_figures(run: Run) -> dict[str, Any]:
    """The statistics of the run's windows. Empty if the windows were imported."""
    geometry, stations = run.record["results"].get("geometry", {}), station_ids(run)
    if not (geometry and stations) or "stations_seen" in geometry:
        return geometry
    # Older runs counted their stations as relays. Only they need this slow import.
    from ...visibility.statistics import receiver_counts

    return geometry | receiver_counts(run.table("hotspots"), stations)


def geometry_section(run: Run, geometry: dict[str, Any], names: Names) -> Section:
    lengths = count_lengths(run.path("windows"))
    if not lengths:
        return Section("Windows", "The run has no windows.")
    blocks: list[Figure | Table] = [
        _lengths_by_imager(lengths, names),
        _all_lengths(sum(lengths.values(), start=np.array(0))),
        *hotspot_figures(run, names),
    ]
    if geometry:
        blocks.append(_statistics(geometry))
    receiver = "relay or station" if geometry.get("stations_seen") else "relay"
    lead = (
        f"A window is a time in which an imager can link to a {receiver}. It is in conflict "
        f"when it overlaps another imager's window on the same {receiver}."
    )
    return Section("Windows", lead, blocks)


def _statistics(geometry: dict[str, Any]) -> Table:
    cells = {
        "Windows": number(geometry["windows"]),
        "Mean length": duration(geometry["mean_duration_s"]),
        "Median length": duration(geometry["median_duration_s"]),
        "Under 200 s": percent(geometry["share_under_200_s"]),
        "In conflict": percent(geometry["conflict_share"]),
    }
    for kind in ("relays", "stations"):
        if seen := geometry.get(f"{kind}_seen"):
            cells[f"{kind.title()} seen"] = number(seen)
            cells[f"{kind.title()} in conflict"] = number(geometry[f"{kind}_in_conflict"])
    return Table("Statistics", "", list(cells), [list(cells.values())], range(len(cells)), True)


def _lengths_by_imager(lengths: dict[str, np.ndarray], names: Names) -> Figure:
    spreads = {imager: quantiles_s(counts, BOX_SHARES) for imager, counts in lengths.items()}
    few = len(spreads) <= _MAX_BOXES
    imagers = names.in_order(spreads)
    if not few:
        imagers.sort(key=lambda imager: -spreads[imager][2])
    spread = np.array([spreads[imager] for imager in imagers]).T
    tooltips = hover(
        f"{label(names[imager])}<br>{count(int(lengths[imager].sum()), 'window')}"
        f"<br>median {duration(spreads[imager][2])}"
        for imager in imagers
    )
    if few:
        traces = [boxes(range(len(imagers)), spread, ROUTINE)]
        x = named_axis([names[imager] for imager in imagers])
    else:
        traces, x = _bands(spread, tooltips), axis("Imagers, by median length")
    spec = chart(traces, x, axis("Length (s)", rangemode="tozero"), showlegend=False)
    return Figure("Window length by imager", BOX_CAPTION, spec)


def _bands(spread: np.ndarray, tooltips: Trace) -> list[Trace]:
    rank = np.arange(1, spread.shape[1] + 1)
    bands = [
        line(np.r_[rank, rank[::-1]], np.r_[low, high[::-1]].round(1), "", ROUTINE, width=0)
        | {"fill": "toself", "fillcolor": "rgba(43,108,184,0.18)", "hoverinfo": "skip"}
        for low, high in (spread[[0, 4]], spread[[1, 3]])
    ]
    return [*bands, line(rank, spread[2].round(1), "Median", ROUTINE) | tooltips]


def _all_lengths(counts: np.ndarray) -> Figure:
    edges_s = np.linspace(0, 1.05 * quantiles_s(counts, [0.995])[0], _BARS + 1)
    middles_s, shares = (edges_s[:-1] + edges_s[1:]) / 2, shares_between(counts, edges_s)
    tooltip = "about %{x:,.0f} s: %{y:.1%}<extra></extra>"
    trace = bars(values(middles_s, 3), values(shares, 5), ROUTINE, hovertemplate=tooltip)
    spec = chart([trace], axis("Length (s)"), share_axis("Share of windows"), bargap=0.08)
    return Figure("All window lengths", "The axis covers at least 99.5% of the windows.", spec)
