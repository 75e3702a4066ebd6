"""Describing a set of objects in a few lines: epochs, altitude shells and problems."""

from collections import Counter
from collections.abc import Iterator, Sequence
from statistics import median

import numpy as np

from ...data.messages import count
from ...data.reading.times import format_time
from ...data.scenario.fleet import EARTH_RADIUS_KM, ElementSettings
from ..element_set import Damage, ElementSet, semi_major_axis_km, to_table
from ..ephemerides.coverage import describe_span
from ..horizon import start_for
from .status import age_days, examples, label, with_status

_SHELL_GAP_KM, _SHELL_GAP_DEG = 15.0, 1.5
_SHELLS_SHOWN, _DAMAGE_SHOWN = 8, 10
_WEEK_HOURS = 7 * 24


def summarise(sets: Sequence[ElementSet], damaged: Sequence[Damage]) -> Iterator[tuple[str, str]]:
    """Labelled lines about objects that have one set each."""
    yield from (("ephemeris", line) for line in _ephemerides(sets))
    mean_sets = [elements for elements in sets if not elements.ephemeris]
    if epochs := sorted(elements.epoch for elements in mean_sets):
        first, middle, last = (format_time(epochs[i]) for i in (0, len(epochs) // 2, -1))
        yield "epochs", first if first == last else f"{first} to {last}, median {middle}"
    if sets:
        yield from (("shells", line) for line in _shells(sets))
        if shared := [n for n in Counter(e.name for e in sets).values() if n > 1]:
            yield "names", f"{sum(shared):,} objects share {count(len(shared), 'name')}"
    problems = [f"{damage.place}: {damage.cause}" for damage in damaged[:_DAMAGE_SHOWN]]
    if len(damaged) > _DAMAGE_SHOWN:
        problems.append(f"and {len(damaged) - _DAMAGE_SHOWN:,} more damaged records")
    for problem in [*problems, *_orbit_problems(mean_sets)] or ["none"]:
        yield "problems", problem


def _ephemerides(sets: Sequence[ElementSet]) -> Iterator[str]:
    tabulated = [(e, e.ephemeris) for e in sets if e.ephemeris]
    for elements, ephemeris in tabulated[:_SHELLS_SHOWN]:
        steps_s = np.concatenate([np.diff(arc.times_us) for arc in ephemeris.arcs]) / 1e6
        states = count(len(steps_s) + len(ephemeris.arcs), "state")
        yield (
            f"{label(elements.id, elements.name)}: {describe_span(ephemeris)}; {states}, mostly"
            f" {np.median(steps_s):.4g} s apart, in {count(len(ephemeris.arcs), 'segment')}"
        )
    if len(tabulated) > _SHELLS_SHOWN:
        yield f"and {len(tabulated) - _SHELLS_SHOWN:,} more"


def _shells(sets: Sequence[ElementSet]) -> Iterator[str]:
    """Groups with no wide gap in inclination or in mean altitude, the largest first."""
    orbits = np.array(
        [
            (e.inclination_deg, semi_major_axis_km(e.mean_motion_rev_day) - EARTH_RADIUS_KM)
            for e in sets
        ]
    )
    shells = [
        shell
        for band in _split(orbits, 0, _SHELL_GAP_DEG)
        for shell in _split(band, 1, _SHELL_GAP_KM)
    ]
    shells.sort(key=len, reverse=True)
    for shell in shells[:_SHELLS_SHOWN]:
        low, middle, high = (f"{pick(shell[:, 1]):,.0f}" for pick in (min, median, max))
        spread = "" if low == high else f" ({low} to {high})"
        yield f"{len(shell):>6,} at {middle} km{spread}, inclined {median(shell[:, 0]):.1f} deg"
    if rest := shells[_SHELLS_SHOWN:]:
        yield f"{sum(map(len, rest)):>6,} in {count(len(rest), 'smaller shell')}"


def _split(rows: np.ndarray, column: int, gap: float) -> list[np.ndarray]:
    rows = rows[rows[:, column].argsort()]
    return np.split(rows, np.flatnonzero(np.diff(rows[:, column]) > gap) + 1)


def _orbit_problems(sets: Sequence[ElementSet]) -> Iterator[str]:
    """What a week's run with the default settings and start would report."""
    if not sets:
        return
    settings, start = ElementSettings(), start_for(elements.epoch for elements in sets)
    table = with_status(to_table(sets).assign(source=""), start, _WEEK_HOURS, settings)
    unusable = (table["status"] != "active").to_numpy()
    if unusable.any():
        yield (
            f"{unusable.sum():,} not usable for all of the week from {format_time(start)}:"
            f" {examples(table.loc[unusable])}"
        )
    if (old := ~unusable & (age_days(table, start, 0)[0] > settings.warn_age_days)).any():
        yield f"{old.sum():,} with an epoch over {settings.warn_age_days:g} days from the median"
