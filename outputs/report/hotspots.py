"""Which relays and stations the imagers compete for."""

import numpy as np
import pandas as pd

from ...data import Run
from ...data.messages import count
from ...data.tables.parquet import read_table
from ..names import Names
from ..sites import station_ids
from .charts import (
    HEAT,
    URGENT,
    Trace,
    axis,
    bars,
    chart,
    colour_bar,
    evenly,
    hover,
    label,
    line,
    named_axis,
    values,
)
from .page import Figure

_RANKED = 15
_MAX_POINTS = 400
_MAX_SHELLS = 5
_HEIGHT = 380


def hotspot_figures(run: Run, names: Names) -> list[Figure]:
    """A plane-by-slot map for each Walker shell, and a ranking of all receivers."""
    if not (run.has("hotspots") and run.has("satellites")):
        return []
    hotspots = run.table("hotspots")
    placed = read_table(run.path("satellites"), ["id", "role", "group", "plane", "slot"]).dropna()
    relays = placed.loc[placed["role"] == "relay"]
    relays = relays.merge(hotspots, how="left", left_on="id", right_on="relay")
    shells = [shell for _, shell in relays.groupby("group")]
    maps = [
        _shell_map(shell, f", shell {index + 1} of {len(shells)}" if len(shells) > 1 else "")
        for index, shell in enumerate(shells[:_MAX_SHELLS])
    ]
    noun = "receiver" if hotspots["relay"].isin(station_ids(run)).any() else "relay"
    return [*(maps or [_all_scores(hotspots, names, noun)]), _ranking(hotspots, names, noun)]


def _all_scores(hotspots: pd.DataFrame, names: Names, noun: str) -> Figure:
    ranked = hotspots.sort_values("score", ascending=False, ignore_index=True)
    shown = evenly(ranked, _MAX_POINTS)
    curve = line(shown.index + 1, shown["score"], "", URGENT) | _tooltips(shown, names)
    x = axis(f"{noun.title()}s, by rank", tickformat=",~f")
    y = axis("Hotspot score", range=[0, 1.02])
    spec = chart([curve | {"fill": "tozeroy", "fillcolor": "#fbe9e2"}], x, y, _HEIGHT)
    return Figure(f"{noun.title()}s by hotspot score", f"Every {noun} that an imager sees.", spec)


def _shell_map(shell: pd.DataFrame, which: str) -> Figure:
    plane, slot = shell["plane"].to_numpy(int), shell["slot"].to_numpy(int)
    scores = np.full((plane.max(), slot.max()), np.nan)
    scores[plane - 1, slot - 1] = shell["score"].fillna(0)
    cells = {
        "type": "heatmap",
        "x0": 1,
        "y0": 1,
        "z": [values(row, 3) for row in scores],
        "zmin": 0,
        "zmax": 1,
        "colorscale": HEAT,
        "colorbar": colour_bar("Hotspot score"),
        "hovertemplate": "plane %{y}, slot %{x}<br>score %{z}<extra></extra>",
    }
    x, y = (
        axis(title, showgrid=False, dtick=1 + int(numbers.max()) // 12)
        for title, numbers in (("Slot in plane", slot), ("Plane", plane))
    )
    caption = "Each cell is a relay. The darker, the more the imagers compete for it."
    return Figure(f"Relay hotspots{which}", caption, chart([cells], x, y, _HEIGHT))


def _ranking(hotspots: pd.DataFrame, names: Names, noun: str) -> Figure:
    top = hotspots.nlargest(_RANKED, "score")
    x, rows = values(top["score"], 3), list(range(len(top)))
    trace = bars(x, rows, URGENT, orientation="h", **_tooltips(top, names))
    y = named_axis([names[relay] for relay in top["relay"]], autorange="reversed")
    spec = chart([trace], axis("Hotspot score", range=[0, 1.02]), y, _HEIGHT)
    caption = "Scored on overlapping pairs, overlap time, conflicts and imagers at once."
    return Figure(f"Most contested {noun}s", caption, spec)


def _tooltips(hotspots: pd.DataFrame, names: Names) -> Trace:
    return hover(
        f"{label(names[relay['relay']])}<br>score {relay['score']:.3f}<br>"
        f"{relay['conflict_windows']:,} of {count(relay['windows'], 'window')} in conflict<br>"
        f"up to {count(relay['most_imagers'], 'imager')} at once"
        for relay in hotspots.to_dict("records")
    )
