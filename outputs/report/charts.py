"""Building blocks for plotly figures as plain data. page.js holds the look that they share."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

Trace = dict[str, Any]

INK, MUTED, URGENT, ROUTINE = "#17263c", "#8493a8", "#d9572b", "#2b6cb8"
STATION, OPTICAL_STATION = "#8fd9b6", "#f3b5d6"
# The name and colour of each class of task, and whether it is the urgent one.
TASK_CLASSES = (("Routine", ROUTINE, False), ("Urgent", URGENT, True))
BOX_SHARES = [0.05, 0.25, 0.5, 0.75, 0.95]
BOX_CAPTION = "The median, the middle half, and the 5th to 95th percentile."
HEAT = [[0, "#f3f6fa"], [0.25, "#fbe3a8"], [0.5, "#f2a154"], [0.75, "#cf4a33"], [1, "#6e1537"]]
_SERIES = [
    *(ROUTINE, URGENT, "#1f9d7a", "#8a5cc2", "#dba014", "#d2569b"),
    *("#2fa8cf", "#7a9a24", "#8c5a3c", "#44546a", "#b3223c", "#0f6468"),
]
_TICK_CHARACTERS = 26

# Plotly reads tags, %{templates} and $formulas$ in text, but shows these entities as characters.
_ENTITIES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", "%": "&#37;", "$": "&#36;"})


def label(text: str) -> str:
    """A user's text, in the form that plotly shows literally."""
    return text.translate(_ENTITIES)


def short_label(text: str) -> str:
    """A label that fits beside an axis. It keeps the end, where similar names differ."""
    half = _TICK_CHARACTERS // 2
    return label(text if len(text) <= _TICK_CHARACTERS else f"{text[:half]}…{text[1 - half :]}")


def colour(index: int) -> str:
    return _SERIES[index % len(_SERIES)]


def values(numbers: ArrayLike, digits: int = 4) -> list[float | None]:
    """Rounded numbers for JSON. A NaN becomes null, which plotly draws as a gap."""
    rounded = np.asarray(numbers, dtype=float).round(digits).ravel().tolist()
    return [value if math.isfinite(value) else None for value in rounded]


def evenly(rows: pd.DataFrame, most: int) -> pd.DataFrame:
    """At most so many rows, evenly spread from the first to the last."""
    return rows.iloc[np.linspace(0, len(rows) - 1, min(len(rows), most)).round().astype(int)]


def axis(title: str = "", **settings: Any) -> dict[str, Any]:
    return {"title": {"text": title}, **settings}


def share_axis(title: str, **settings: Any) -> dict[str, Any]:
    return axis(title, tickformat=".2~%", hoverformat=".1%", **settings)


def merit_axis(title: str, merits: ArrayLike, best: float | None = None) -> dict[str, Any]:
    """An axis that leaves out plans that penalties sink below 0, which would flatten the rest."""
    merits = np.asarray(merits, dtype=float)
    afloat = merits[merits >= 0]
    if len(afloat) in (0, len(merits)):
        return axis(title)
    low, high = float(afloat.min()), max(float(afloat.max()), best or 0)
    room = 0.06 * (high - low or 1)
    return axis(f"{title} ({len(merits) - len(afloat):,} below 0)", range=[low - room, high + room])


def named_axis(names: Sequence[str], title: str = "", **settings: Any) -> dict[str, Any]:
    """An axis with a name at each of 0, 1, 2... Names that look like numbers stay names."""
    return axis(
        title,
        tickvals=list(range(len(names))),
        ticktext=[short_label(name) for name in names],
        showgrid=False,
        **settings,
    )


def hover(texts: Iterable[str]) -> Trace:
    """The settings that give each point of a trace its own tooltip."""
    return {"hovertext": list(texts), "hoverinfo": "text"}


def line(x: ArrayLike, y: ArrayLike, name: str, ink: str, **style: Any) -> Trace:
    points = values(x)
    return {
        "type": "scatter",
        "mode": "lines" if len(points) > 1 else "markers",
        "x": points,
        "y": values(y, 6),
        "name": name,
        "line": {"color": ink, "width": 2, **style},
    }


def bars(x: Sequence[Any], y: Sequence[Any], ink: str, **settings: Any) -> Trace:
    return {"type": "bar", "x": x, "y": y, "marker": {"color": ink}, **settings}


def bar_labels(texts: Iterable[str]) -> Trace:
    """The settings that write a text at the end of each bar."""
    return {"text": list(texts), "textposition": "outside", "cliponaxis": False}


def markers(x: Sequence[Any], y: Sequence[Any], name: str, **marker: Any) -> Trace:
    return {"type": "scatter", "mode": "markers", "name": name, "x": x, "y": y, "marker": marker}


def boxes(x: Sequence[int], spread: np.ndarray, ink: str) -> Trace:
    """A box at each x, from a row of quantiles for each of BOX_SHARES."""
    parts = ("lowerfence", "q1", "median", "q3", "upperfence")
    return {
        "type": "box",
        "x": list(x),
        "hoverinfo": "y",
        "line": {"color": ink, "width": 1.5},
        **{part: values(row, 1) for part, row in zip(parts, spread, strict=True)},
    }


def colour_bar(title: str) -> dict[str, Any]:
    return {"title": {"text": title, "side": "right"}, "thickness": 10, "outlinewidth": 0}


def chart(
    traces: Sequence[Trace], x: dict[str, Any], y: dict[str, Any], height: int = 320, **layout: Any
) -> dict[str, Any]:
    return {"data": list(traces), "layout": {"xaxis": x, "yaxis": y, "height": height, **layout}}
