"""A world map of ground tracks and links, on plain axes: plotly's own maps need the network."""

import json
from datetime import datetime

import numpy as np
import pandas as pd

from ...data import Run
from ...orbits.propagation import Propagator
from ..frames import ground_points
from ..names import Names
from ..seconds import seconds_after
from .charts import HEAT, INK, MUTED, Trace, axis, chart, colour, colour_bar, short_label, values
from .page import ASSETS, Figure, Section
from .plan import Plan

_MAX_TRACKS = 12
_MAX_TRACK_S, _TRACK_STEP_S = 86_400, 60
_MAX_DRAWN_LINKS, _POINTS_PER_LINK = 3000, 9
_MAX_RELAY_DOTS = 2000
_CELL_DEG = 4


def map_section(run: Run, plan: Plan | None, names: Names) -> Section | None:
    origin = run.scenario.start
    if origin is None:
        return None
    satellites = run.table("satellites")
    usable = satellites.loc[satellites["status"] != "excluded"]
    imagers, relays = (usable.loc[usable["role"] == role] for role in ("imager", "relay"))
    tracked = _spread(imagers, _MAX_TRACKS)
    slices = plan.slices if plan else pd.DataFrame()
    draw_each_link = 0 < len(slices) <= _MAX_DRAWN_LINKS and len(tracked) == len(imagers)

    # With no links to stand out, a day of tracks would bury the map.
    length_s = min(run.scenario.hours * 3600, _MAX_TRACK_S if draw_each_link else 6000)
    traces = _tracks(tracked, origin, length_s, names, faint=not slices.empty)
    caption = f"Thin lines are the ground tracks of {len(tracked)} of the {len(imagers):,} imagers"
    caption = (
        "Thin lines are the imagers' ground tracks" if len(tracked) == len(imagers) else caption
    )
    caption += f" for the first {length_s / 3600:.2g} h."
    if draw_each_link:
        traces += _links(imagers, slices, origin, names)
        caption += " Thick lines are where an imager holds a link."
    elif not slices.empty:
        traces.insert(0, _delivered(imagers, slices, origin))
        caption += " Shading is the volume that all imagers send from above each cell."
    traces.append(_relay_dots(relays, origin, hidden=not slices.empty))

    frame = {"dtick": 30, "ticksuffix": "°", "constrain": "domain"}
    x, y = axis(range=[-180, 180], **frame), axis(range=[-90, 90], scaleanchor="x", **frame)
    spec = chart([*_land(), *traces], x, y, height=620)
    title = "Ground tracks" if slices.empty else "Where links happen"
    figure = Figure(title, f"{caption} Land outlines: Natural Earth.", spec, wide=True)
    return Section(
        "Map", "Click a name in the legend to hide it, or twice to see it alone.", [figure]
    )


def _spread(satellites: pd.DataFrame, most: int) -> pd.DataFrame:
    picks = np.linspace(0, len(satellites) - 1, min(len(satellites), most))
    return satellites.iloc[picks.round().astype(int)]


def _beneath(
    satellites: pd.DataFrame, origin: datetime, offsets_s: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    position_km, _ = Propagator(satellites).states(origin, offsets_s)
    return ground_points(position_km, origin, offsets_s)


def _land() -> list[Trace]:
    outlines = json.loads((ASSETS / "land.json").read_bytes())
    style = {"type": "scatter", "mode": "lines", "line": {"color": "#b9c4d2", "width": 0.7}}
    style |= {"fill": "toself", "hoverinfo": "skip", "showlegend": False, "zorder": -1}
    return [
        style | outlines["land"] | {"fillcolor": "#e9edf2"},
        style | outlines["lakes"] | {"fillcolor": "white"},
    ]


def _path(longitude: np.ndarray, latitude: np.ndarray, name: str, index: int) -> Trace:
    """A line through the points, lifted where it crosses the date line or meets a NaN."""
    crossings = np.flatnonzero(np.abs(np.diff(longitude)) > 180) + 1
    return {
        "type": "scatter",
        "mode": "lines",
        "x": values(np.insert(longitude, crossings, np.nan), 1),
        "y": values(np.insert(latitude, crossings, np.nan), 1),
        "name": short_label(name),
        "legendgroup": str(index),
        "hovertemplate": "%{fullData.name}<br>%{y}, %{x}<extra></extra>",
    }


def _tracks(
    imagers: pd.DataFrame, origin: datetime, length_s: float, names: Names, faint: bool
) -> list[Trace]:
    offsets_s = np.linspace(0, length_s, int(length_s / _TRACK_STEP_S) + 2)
    longitude, latitude = _beneath(imagers, origin, offsets_s)
    return [
        _path(longitude[index], latitude[index], names[imager], index)
        | {"line": {"color": colour(index), "width": 0.8 if faint else 1.5}}
        | {"opacity": 0.3 if faint else 1, "showlegend": not faint}
        for index, imager in enumerate(imagers["id"])
    ]


def _links(
    imagers: pd.DataFrame, slices: pd.DataFrame, origin: datetime, names: Names
) -> list[Trace]:
    traces = []
    for index, imager in enumerate(imagers["id"]):
        own = slices.loc[slices["imager"] == imager]
        if own.empty:
            continue
        start_s, end_s = seconds_after(origin, own["start"]), seconds_after(origin, own["end"])
        offsets_s = np.linspace(start_s, end_s, _POINTS_PER_LINK, axis=1).ravel()
        gaps = np.arange(_POINTS_PER_LINK, len(offsets_s), _POINTS_PER_LINK)
        longitude, latitude = (
            np.insert(degrees[0], gaps, np.nan)
            for degrees in _beneath(imagers.iloc[[index]], origin, offsets_s)
        )
        thick = {"line": {"color": colour(index), "width": 2.5}}
        traces.append(_path(longitude, latitude, names[imager], index) | thick)
    return traces


def _delivered(imagers: pd.DataFrame, slices: pd.DataFrame, origin: datetime) -> Trace:
    """The volume sent from each cell, with every link's spread along its track."""
    edges = np.arange(-90, 91, _CELL_DEG), np.arange(-180, 181, _CELL_DEG)
    gbit = np.zeros((len(edges[0]) - 1, len(edges[1]) - 1))
    for imager, own in slices.groupby("imager"):
        start_s, end_s = seconds_after(origin, own["start"]), seconds_after(origin, own["end"])
        offsets_s = np.linspace(start_s, end_s, 2 * _POINTS_PER_LINK + 1)[1::2].ravel()
        longitude, latitude = _beneath(imagers.loc[imagers["id"] == imager], origin, offsets_s)
        weights = np.tile(own["volume_gbit"].to_numpy() / _POINTS_PER_LINK, _POINTS_PER_LINK)
        gbit += np.histogram2d(latitude[0], longitude[0], edges, weights=weights)[0]
    return {
        "type": "heatmap",
        "x": edges[1].tolist(),
        "y": edges[0].tolist(),
        "z": [values(row, 2) for row in np.where(gbit > 0, gbit, np.nan)],
        "zmin": 0,
        "opacity": 0.7,
        "colorscale": HEAT,
        "colorbar": colour_bar("Gbit"),
        "hoverongaps": False,
        "hovertemplate": "%{z:,.0f} Gbit<extra></extra>",
    }


def _relay_dots(relays: pd.DataFrame, origin: datetime, hidden: bool) -> Trace:
    shown = _spread(relays, _MAX_RELAY_DOTS)
    longitude, latitude = _beneath(shown, origin, np.zeros(1))
    which = "Relays" if len(shown) == len(relays) else f"{len(shown):,} of the relays"
    return {
        "type": "scatter",
        "mode": "markers",
        "name": f"{which} at the start",
        "x": values(longitude, 1),
        "y": values(latitude, 1),
        "marker": {"color": INK if hidden else MUTED, "size": 4},
        "hoverinfo": "skip",
        "visible": "legendonly" if hidden else True,
    }
