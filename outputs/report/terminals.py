"""What the plan asks of each imager's terminal: laser time, slews and pictures."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

import pandas as pd

from ...data import Run
from ...data.messages import count
from ...data.tables.terminal_columns import terminal_columns
from ..plan import PlanView
from ..times import seconds_after
from ..wording import duration, number, percent
from .charts import values
from .listing import Column, number_column, text_column
from .page import Listing, Section

# A picture or a slew takes about 30 bytes of the page.
_MAX_SPANS = 100_000
SPAN_COLOURS = {"Slew": "#dba014", "Picture": "#8a5cc2", "Turnaround": "#8493a8"}


@dataclass(frozen=True)
class TerminalUse:
    """The tables of `outputs.terminal_use`. `links` are the plan's own, by `link_id`."""

    links: pd.DataFrame
    slews: pd.DataFrame
    pictures: pd.DataFrame
    laser_times: dict[str, Any]


def read_terminal_use(run: Run) -> TerminalUse | None:
    """None if the scenario has no rule for its terminals."""
    if run.scenario.hardware.link_while_imaging and not terminal_columns(run.scenario):
        return None
    from .. import terminal_use  # here, as it loads the scheduler

    links = terminal_use.links_with_limits(run)
    return TerminalUse(
        links.loc[links["link_id"] != terminal_use.PAST_LINK].set_index("link_id"),
        terminal_use.planned_slews(run, links),
        terminal_use.planned_pictures(run),
        terminal_use.laser_times(links),
    )


def timeline_marks(use: TerminalUse, imagers: list[str], origin: datetime) -> dict[str, Any]:
    """The timeline's slews and pictures, and each imager's laser time as a share of its limit."""
    place = {imager: row for row, imager in enumerate(imagers)}
    spans = {}
    for name, table in ("Slew", use.slews), ("Picture", use.pictures):
        shown = table.loc[table["imager"].isin(imagers)].sort_values("start").head(_MAX_SPANS)
        if len(shown):
            spans[name] = {
                "imager": shown["imager"].map(place).tolist(),
                "start_s": values(seconds_after(origin, shown["start"]), 2),
                "end_s": values(seconds_after(origin, shown["end"]), 2),
            } | ({"angle_deg": values(shown["angle_deg"], 1)} if name == "Slew" else {})
    laser = [
        {
            "imager": place[imager],
            "time_s": values(seconds_after(origin, own.times), 1),
            "share": values(own.used_s / own.on_s, 3),
        }
        for imager in imagers
        if (own := use.laser_times.get(imager))
    ]
    return {"spans": spans, "laser": laser}


def terminals_section(plan: PlanView, use: TerminalUse | None) -> Section | None:
    if use is None or plan.links.empty:
        return None
    imagers = pd.Index(plan.names.in_order({*plan.tasks["imager"], *plan.links["imager"]}))
    sentences, columns = [], []
    for part in _laser_part, _duty_part, _slew_part, _picture_part:
        sentence, own = part(use, plan, imagers)
        sentences, columns = [*sentences, sentence], columns + own
    if len(rests_s := use.links["turnaround_s"].loc[lambda seconds: seconds > 0]):
        longest = ("up to " if rests_s.nunique() > 1 else "") + f"{rests_s.max():g} s"
        sentences.append(f"After {count(len(rests_s), 'link')}, the receiver rests for {longest}.")
    names = text_column("Imager", imagers.to_series().map(plan.names))
    listing = Listing("Terminals by imager", "imager", [names, *columns])
    return Section("Terminals", " ".join(filter(None, sentences)), [listing])


def _laser_part(use: TerminalUse, plan: PlanView, imagers: pd.Index) -> tuple[str, list[Column]]:
    lasers = use.links.loc[use.links["laser"] & ~use.links["relay"].isin(plan.radios)]
    slices = plan.slices.loc[plan.slices["link_id"].isin(lasers.index)]
    on_s = _total_s(lasers, "start", imagers)
    sending_s = _total_s(slices, "data_start", imagers)
    if lasers.empty:
        return "The plan has no laser link.", []
    sentence = f"The lasers are on for {duration(on_s.sum())}, "
    sentence += f"and send data for {percent(sending_s.sum() / on_s.sum())} of that."
    return sentence, [
        number_column("Laser time", on_s, duration),
        number_column("Sending", sending_s / on_s, percent),
    ]


def _duty_part(use: TerminalUse, plan: PlanView, imagers: pd.Index) -> tuple[str, list[Column]]:
    if not use.laser_times:
        return "", []
    rows = {id_: (own.on_s, own.period_s, own.used_s.max()) for id_, own in use.laser_times.items()}
    duty = pd.DataFrame.from_dict(rows, "index", columns=["on_s", "period_s", "most_s"])
    limits = [f"{on_s:g} s in {period_s:g} s" for on_s, period_s, _ in rows.values()]
    shares = duty["most_s"] / duty["on_s"]
    full = f"{int((shares > 0.99).sum()):,} of {count(len(duty), 'imager')}"
    return f"In their busiest period, {full} use over 99% of their duty limit.", [
        text_column("Duty limit", pd.Series(limits, duty.index).reindex(imagers, fill_value="")),
        number_column(
            "Busiest period", duty["most_s"].reindex(imagers), lambda s: number(s, 0, "s")
        ),
        number_column("Of the limit", shares.reindex(imagers), percent),
    ]


def _slew_part(use: TerminalUse, plan: PlanView, imagers: pd.Index) -> tuple[str, list[Column]]:
    if (slews := use.slews).empty:
        return "", []
    angles_deg = slews.groupby("imager")["angle_deg"]
    sentence = f"The terminals make {count(len(slews), 'slew')}, of "
    sentence += f"{_degrees(slews['angle_deg'].mean())} and "
    sentence += f"{duration(slews['needed_s'].mean())} in the mean."
    return sentence, [
        number_column("Slews", angles_deg.size().reindex(imagers, fill_value=0), number),
        number_column("Mean slew", angles_deg.mean().reindex(imagers), _degrees),
        number_column("Slewing", _total_s(slews, "start", imagers), duration),
    ]


def _picture_part(use: TerminalUse, plan: PlanView, imagers: pd.Index) -> tuple[str, list[Column]]:
    if (pictures := use.pictures).empty:
        return "", []
    taken = pictures["imager"].value_counts().reindex(imagers, fill_value=0)
    return f"The imagers take {count(len(pictures), 'picture')}, each with no link held.", [
        number_column("Pictures", taken, number),
        number_column("Imaging", _total_s(pictures, "start", imagers), duration),
    ]


def _total_s(spans: pd.DataFrame, begins: str, imagers: pd.Index) -> pd.Series:
    lengths_s = (spans["end"] - spans[begins]).dt.total_seconds()
    return lengths_s.groupby(spans["imager"]).sum().reindex(imagers, fill_value=0.0)


def _degrees(angle_deg: float) -> str:
    return f"{angle_deg:.0f}°"
