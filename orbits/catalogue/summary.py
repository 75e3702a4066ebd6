"""Describing a set of objects in a few lines: epochs, altitude shells and problems."""

from collections import Counter
from collections.abc import Iterator, Sequence
from statistics import median

import numpy as np

from ...data.messages import count
from ...data.reading.times import format_time
from ...data.scenario.fleet import EARTH_RADIUS_KM, ElementSettings
from ..element_set import Damage, ElementSet, semi_major_axis_km, to_table
from ..horizon import start_for
from .status import age_days, examples, with_status

_SHELL_GAP_KM, _SHELL_GAP_DEG = 15.0, 1.5
_SHELLS_SHOWN, _DAMAGE_SHOWN = 8, 10
_WEEK_HOURS = 7 * 24


def summarise(sets: Sequence[ElementSet], damaged: Sequence[Damage]) -> Iterator[tuple[str, str]]:
    """Labelled lines about objects that have one set each."""
    if sets:
        epochs = sorted(elements.epoch for elements in sets)
        first, middle, last = (format_time(epochs[i]) for i in (0, len(epochs) // 2, -1))
        yield "epochs", first if first == last else f"{first} to {last}, median {middle}"
        yield from (("shells", line) for line in _shells(sets))
        if shared := [n for n in Counter(e.name for e in sets).values() if n > 1]:
            yield "names", f"{sum(shared):,} objects share {count(len(shared), 'name')}"
    problems = [f"{damage.place}: {damage.cause}" for damage in damaged[:_DAMAGE_SHOWN]]
    if len(damaged) > _DAMAGE_SHOWN:
        problems.append(f"and {len(damaged) - _DAMAGE_SHOWN:,} more damaged records")
    for problem in [*problems, *_orbit_problems(sets)] or ["none"]:
        yield "problems", problem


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
