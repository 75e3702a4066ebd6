"""From the segments of a file, in any format, to satellites whose ephemerides can be trusted."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...data.errors import InputError
from ...data.messages import count
from ...data.reading.times import format_time
from ..element_set import ElementSet, Remark
from .ephemeris import Arc, Ephemeris, to_time
from .frames import to_teme
from .interpolation import interpolate, step_errors_km
from .osculating import as_element_set

# A file is too coarse if its steps often pass the first. A lone step may, at a burn that the file
# does not mark. One that passes the second is a gap.
TOLERANCE_KM = 0.002
GAP_KM = 1.0
_LONE_STEPS, _LONE_SHARE = 2, 0.02
_RADII_KM = 6300, 2_000_000
_MOST_VELOCITY_ERROR_KM_S = 0.05


class Subject(NamedTuple):
    id: str
    name: str
    designator: str = ""


@dataclass
class Segment:
    """States in km and km/s, maybe without velocities, at times in UTC, each from a line."""

    subject: Subject
    frame: str
    lines: np.ndarray
    times_us: np.ndarray
    states: np.ndarray
    frame_epoch_us: int | None = None
    usable_from_us: int | None = None
    usable_until_us: int | None = None
    boundaries_us: list[int] = field(default_factory=list)


class _Run(NamedTuple):
    """States in TEME with no boundary among them, and the error of each step."""

    segment: Segment
    lines: np.ndarray
    times_us: np.ndarray
    states: np.ndarray
    errors_km: np.ndarray


def satellites_of(segments: Iterable[Segment], source: str) -> Iterator[ElementSet | Remark]:
    runs: dict[Subject, list[_Run]] = {}
    for segment in segments:
        runs.setdefault(segment.subject, []).extend(_runs(segment, source))
    for subject, own in runs.items():
        if own:
            yield from _check_steps(own, source)
        ephemeris = Ephemeris.of(arc for run in own for arc in _arcs(run, source))
        if not ephemeris.arcs:
            raise InputError(f"{source}: has no two usable states of {subject.name} in a segment")
        yield as_element_set(ephemeris, *subject)


def _runs(segment: Segment, source: str) -> Iterator[_Run]:
    """A time that is given twice marks a manoeuvre, as a boundary does."""
    lines, times_us = segment.lines, segment.times_us
    if len(times_us) < 2:
        return
    radii_km = np.linalg.norm(segment.states[:, :3], axis=1)
    for bad, cause in (
        (np.append(False, np.diff(times_us) < 0), "its time is before that of the state above"),
        (~np.isfinite(segment.states).all(axis=1), "holds a number that is not finite"),
        (radii_km < _RADII_KM[0], "lies inside the Earth; check the unit of distance"),
        (radii_km > _RADII_KM[1], "lies beyond any orbit of the Earth; check the unit of distance"),
    ):
        if bad.any():
            raise InputError(f"{source}, line {lines[bad.argmax()]}: {cause}")
    states = to_teme(segment.states, times_us, segment.frame, segment.frame_epoch_us)

    # Each cut is where one run stops and the next starts. A lone state on a boundary is in both.
    cuts = {(row, row) for row in np.flatnonzero(np.diff(times_us) == 0) + 1}
    for boundary_us in segment.boundaries_us:
        first, stop = (np.searchsorted(times_us, boundary_us, side) for side in ("left", "right"))
        cuts |= {(stop, first)} if stop - first < 2 else set()
    stops, starts = zip(*sorted(cuts), (len(times_us), 0), strict=True)
    for start, stop in zip((0, *starts), stops, strict=False):
        if stop - start > 1:
            rows = slice(start, stop)
            errors_km = step_errors_km((times_us[rows] - times_us[start]) / 1e6, states[rows])
            yield _Run(segment, lines[rows], times_us[rows], states[rows], errors_km)


def _check_steps(runs: list[_Run], source: str) -> Iterator[Remark]:
    errors_km = np.concatenate([run.errors_km for run in runs])
    steps_s = np.concatenate([np.diff(run.times_us) / 1e6 for run in runs])
    lines = np.concatenate([run.lines[1:] for run in runs])
    if not (rough := errors_km > TOLERANCE_KM).any():
        return
    if rough.sum() > max(_LONE_STEPS, _LONE_SHARE * len(rough)) or rough.mean() > 0.5:
        error_m = 1000 * np.median(errors_km[rough])
        raise InputError(
            f"{source}, line {lines[rough.argmax()]}: steps of {np.median(steps_s[rough]):,.0f} s"
            f" are too coarse to plan on: between its states, {runs[0].segment.subject.name} would"
            f" be about {error_m:,.0f} m off, and the limit is {1000 * TOLERANCE_KM:g} m. Write"
            " the file with shorter steps, such as 60 s, and with all its digits"
        )
    if (gaps := errors_km > GAP_KM).any():
        ends_us = np.concatenate([run.times_us[1:] for run in runs])
        yield Remark(
            f"line {lines[gaps.argmax()]}",
            f"left out {count(int(gaps.sum()), 'step')} too long or too abrupt to interpolate,"
            f" {steps_s[gaps].sum():,.0f} s in all; the first ends at"
            f" {format_time(to_time(ends_us[gaps.argmax()]))}",
        )
    if (rough := rough & ~gaps).any():
        yield Remark(
            f"line {lines[rough.argmax()]}",
            f"positions may be {1000 * errors_km[rough].max():,.0f} m off in"
            f" {count(int(rough.sum()), 'step')}, too long or with a burn that is not marked",
        )


def _arcs(run: _Run, source: str) -> Iterator[Arc]:
    segment, gaps = run.segment, np.flatnonzero(run.errors_km > GAP_KM) + 1
    for rows in np.split(np.arange(len(run.times_us)), gaps):
        if len(rows) < 2:
            continue
        times_us, states = run.times_us[rows], run.states[rows]
        samples_s = (times_us - times_us[0]) / 1e6
        if states.shape[1] == 3:
            states = np.hstack([states, interpolate(samples_s, states, samples_s)[:, 3:]])
        elif not _velocities_fit(samples_s, states):
            raise InputError(
                f"{source}, line {run.lines[rows[0]]}: the velocities from here on do not fit the"
                " positions; check their unit and frame"
            )
        first_us, last_us = int(times_us[0]), int(times_us[-1])
        from_us = max(first_us, segment.usable_from_us or first_us)
        yield Arc(from_us, min(last_us, segment.usable_until_us or last_us), times_us, states)


def _velocities_fit(samples_s: np.ndarray, states: np.ndarray) -> bool:
    """Where positions alone fix the orbit, wrong velocities would go unseen and skew pointing."""
    samples_s, states = samples_s[:100], states[:100]
    if np.median(step_errors_km(samples_s, states[:, :3])) > TOLERANCE_KM:
        return True
    slopes_km_s = interpolate(samples_s, states[:, :3], samples_s)[:, 3:]
    errors_km_s = np.linalg.norm(slopes_km_s - states[:, 3:], axis=1)
    return bool(np.median(errors_km_s) < _MOST_VELOCITY_ERROR_KM_S)
