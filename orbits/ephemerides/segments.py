"""From the segments of a file, in any format, to satellites whose ephemerides can be trusted."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...data.errors import InputError
from ...data.reading.times import format_time
from ..element_set import ElementSet, Remark
from .ephemeris import Arc, Ephemeris, to_time
from .frames import to_teme
from .interpolation import interpolate, step_errors_km
from .osculating import as_element_set
from .step_checks import GAP_KM, TOLERANCE_KM, Stretch, check_steps

_RADII_KM = 6300, 2_000_000
_MOST_VELOCITY_ERROR_KM_S = 0.05
# Two segments of one object are at most this far apart where they meet. Across a gap, the object
# can also have moved at up to the speed of escape.
_MOST_JUMP_KM, _MOST_SPEED_KM_S = 20, 11.2


class Subject(NamedTuple):
    """The object that a segment says it is of."""

    id: str
    name: str
    designator: str = ""


@dataclass
class EphemerisSegment:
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


def satellites_of(
    segments: Iterable[EphemerisSegment], source: str
) -> Iterator[ElementSet | Remark]:
    """Segments with one name give several satellites if no one object could fly them all."""
    by_subject: dict[Subject, list[tuple[EphemerisSegment, list[Stretch]]]] = {}
    for segment in segments:
        stretches = list(_stretches(segment, source))
        by_subject.setdefault(segment.subject, []).append((segment, stretches))
        if len(segment.lines) and not stretches:
            yield Remark(f"line {segment.lines[0]}", "left out a segment that has only one state")
    for subject, own in by_subject.items():
        if stretches := [stretch for _, each in own for stretch in each]:
            yield from check_steps(stretches, subject.name, source)
        objects: list[list[Arc]] = []
        for segment, stretches in own:
            if arcs := [arc for stretch in stretches for arc in _arcs(segment, stretch, source)]:
                yield from _add_to_its_object(arcs, objects, f"line {segment.lines[0]}")
        if not objects:
            raise InputError(f"{source}: has no two usable states of {subject.name} in a segment")
        yield from (as_element_set(Ephemeris.of(arcs), *subject) for arcs in objects)


def early_end(segment: EphemerisSegment, stop_us: int | None, keyword: str) -> Iterator[Remark]:
    """Report states that end before the time that the file gives under `keyword`."""
    if len(segment.times_us) and stop_us and stop_us - segment.times_us[-1] > 10**6:
        last = format_time(to_time(segment.times_us[-1]))
        cause = f"the states end at {last}, before {keyword}, so the file may be cut short"
        yield Remark(f"line {segment.lines[-1]}", cause)


def _add_to_its_object(arcs: list[Arc], objects: list[list[Arc]], place: str) -> Iterator[Remark]:
    """Append a segment's arcs to the object whose orbit they continue, or else start another."""
    new, fitting = arcs[0], []
    for known in objects:
        follows = new.from_us >= known[-1].from_us
        old = known[-1] if follows else min(known, key=lambda arc: _gap_us(arc, new))
        old_us = min(max(new.from_us, old.from_us), old.until_us)
        new_us = min(max(old_us, new.from_us), new.until_us)
        before, after = _state_at(old, old_us), _state_at(new, new_us)
        jump_km = np.linalg.norm(after[:3] - before[:3])
        if jump_km <= _MOST_JUMP_KM + _MOST_SPEED_KM_S * abs(new_us - old_us) / 1e6:
            momentum_change = np.cross(after[:3], after[3:]) - np.cross(before[:3], before[3:])
            fitting.append((np.linalg.norm(momentum_change), known, old))
    if not fitting:
        objects.append(arcs)
        return
    _, known, old = min(fitting, key=lambda fit: fit[0])
    known.extend(arcs)
    if (overlap_us := -_gap_us(old, new)) > 10**6:
        end_us = min(old.until_us, new.until_us)
        apart_km = np.linalg.norm(_state_at(old, end_us)[:3] - _state_at(new, end_us)[:3])
        if apart_km > TOLERANCE_KM:
            yield Remark(
                place,
                f"this segment replaces {overlap_us / 1e6:,.0f} s of an earlier one, which lies"
                f" {apart_km:,.3f} km away. If those are two satellites, give each its own name",
            )


def _gap_us(one: Arc, other: Arc) -> int:
    """The time between two arcs, which is negative if they overlap."""
    return max(one.from_us, other.from_us) - min(one.until_us, other.until_us)


def _state_at(arc: Arc, time_us: int) -> np.ndarray:
    row = min(np.searchsorted(arc.times_us, time_us), len(arc.times_us) - 1)
    if arc.times_us[row] == time_us:
        return arc.states[row]
    return Ephemeris((arc,)).states(time_us, np.zeros(1))[0]


def _stretches(segment: EphemerisSegment, source: str) -> Iterator[Stretch]:
    """Split at each boundary, and at each time that is given twice, as both mark a manoeuvre."""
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

    # A cut is the row at which one stretch stops, and the row at which the next starts. A single
    # state on a boundary belongs to both.
    cuts = {(row, row) for row in np.flatnonzero(np.diff(times_us) == 0) + 1}
    for boundary_us in segment.boundaries_us:
        first, stop = (np.searchsorted(times_us, boundary_us, side) for side in ("left", "right"))
        cuts |= {(stop, first)} if stop - first < 2 else set()
    stops, starts = zip(*sorted(cuts), (len(times_us), 0), strict=True)
    for start, stop in zip((0, *starts), stops, strict=False):
        if stop - start > 1:
            rows = slice(start, stop)
            errors_km = step_errors_km((times_us[rows] - times_us[start]) / 1e6, states[rows])
            yield Stretch(lines[rows], times_us[rows], states[rows], errors_km)


def _arcs(segment: EphemerisSegment, stretch: Stretch, source: str) -> Iterator[Arc]:
    """The usable parts of a stretch, between its gaps."""
    gaps = np.flatnonzero(stretch.errors_km > GAP_KM) + 1
    for rows in np.split(np.arange(len(stretch.times_us)), gaps):
        if len(rows) < 2:
            continue
        times_us, states = stretch.times_us[rows], stretch.states[rows]
        samples_s = (times_us - times_us[0]) / 1e6
        if states.shape[1] == 3:
            states = np.hstack([states, interpolate(samples_s, states, samples_s)[:, 3:]])
        elif not _velocities_fit(samples_s, states):
            raise InputError(
                f"{source}, line {stretch.lines[rows[0]]}: the velocities from here on do not fit"
                " the positions; check their unit and frame"
            )
        first_us, last_us = int(times_us[0]), int(times_us[-1])
        from_us = max(first_us, segment.usable_from_us or first_us)
        until_us = min(last_us, segment.usable_until_us or last_us)
        if from_us < until_us:
            yield Arc(from_us, until_us, times_us, states)


def _velocities_fit(samples_s: np.ndarray, states: np.ndarray) -> bool:
    """Where positions alone fix the orbit, wrong velocities would go unseen and skew pointing."""
    samples_s, states = samples_s[:100], states[:100]
    if np.median(step_errors_km(samples_s, states[:, :3])) > TOLERANCE_KM:
        return True
    slopes_km_s = interpolate(samples_s, states[:, :3], samples_s)[:, 3:]
    errors_km_s = np.linalg.norm(slopes_km_s - states[:, 3:], axis=1)
    return bool(np.median(errors_km_s) < _MOST_VELOCITY_ERROR_KM_S)
