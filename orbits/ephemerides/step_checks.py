"""Judging whether an ephemeris can be interpolated, and saying why if it cannot."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...data.errors import InputError
from ...data.messages import count
from ...data.reading.times import format_time
from ..element_set import EARTH_MU_KM3_S2, Remark
from .ephemeris import to_time

# The interpolation error that a step may have. A few steps may pass it, as at an unmarked burn.
TOLERANCE_KM = 0.002
_FEW_STEPS, _FEW_SHARE = 2, 0.02
# A step with a larger error than this is left out, as a gap.
GAP_KM = 1.0
# A step that spans less of the orbit than this (135 s of a low one) is not too long. Its error
# then comes from the states themselves.
_SHORT_STEP_RAD = 0.15
_NOISE_SAMPLES = 7


class Stretch(NamedTuple):
    """States in TEME with no boundary among them, and the interpolation error of each step."""

    lines: np.ndarray
    times_us: np.ndarray
    states: np.ndarray
    errors_km: np.ndarray


def check_steps(stretches: Sequence[Stretch], name: str, source: str) -> Iterator[Remark]:
    """Refuse an ephemeris whose steps often pass the tolerance, and report one where a few do."""
    errors_km = np.concatenate([stretch.errors_km for stretch in stretches])
    steps_s = np.concatenate([np.diff(stretch.times_us) / 1e6 for stretch in stretches])
    lines = np.concatenate([stretch.lines[1:] for stretch in stretches])
    if not (rough := errors_km > TOLERANCE_KM).any():
        return
    if rough.sum() > max(_FEW_STEPS, _FEW_SHARE * len(rough)) or rough.mean() > 0.5:
        cause, remedy = _why_rough(stretches, rough, np.median(steps_s[rough]))
        raise InputError(
            f"{source}, line {lines[rough.argmax()]}: {cause}: between its states, {name} would"
            f" be about {1000 * np.median(errors_km[rough]):,.0f} m off, and the limit is"
            f" {1000 * TOLERANCE_KM:g} m. {remedy}"
        )
    if (gaps := errors_km > GAP_KM).any():
        ends_us = np.concatenate([stretch.times_us[1:] for stretch in stretches])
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


def _why_rough(stretches: Sequence[Stretch], rough: np.ndarray, step_s: float) -> tuple[str, str]:
    """The cause and its remedy."""
    turns_rad = np.concatenate([_turns_rad(stretch) for stretch in stretches])
    if np.median(turns_rad[rough]) > _SHORT_STEP_RAD:
        return (
            f"steps of {step_s:,.0f} s are too coarse to plan on",
            "Write the file with shorter steps, such as 60 s, and with all its digits",
        )
    sizes = np.concatenate([np.full(len(s.errors_km), len(s.times_us)) for s in stretches])
    if np.median(sizes[rough]) < _NOISE_SAMPLES:
        return (
            "a segment has too few states to interpolate",
            f"Write at least {_NOISE_SAMPLES} states in each segment",
        )
    noise_km = np.concatenate([_noise_km(s) for s in stretches if len(s.lines) >= _NOISE_SAMPLES])
    return (
        f"the states jump about a smooth orbit, with noise of about"
        f" {1000 * np.sqrt(np.mean(noise_km**2)):,.0f} m on each axis",
        "Shorter steps will not help. Write a fitted or propagated orbit, with all the digits of"
        " its times and positions, and start a new segment at each burn",
    )


def _turns_rad(stretch: Stretch) -> np.ndarray:
    """How far a circular orbit at each step's radius would turn in that step."""
    radii_km = np.linalg.norm(stretch.states[:, :3], axis=1)
    lower_km = np.minimum(radii_km[:-1], radii_km[1:])
    return np.diff(stretch.times_us) / 1e6 * np.sqrt(EARTH_MU_KM3_S2 / lower_km**3)


def _noise_km(stretch: Stretch) -> np.ndarray:
    """Divided differences of high order, which cancel the orbit, scaled to one state's error."""
    times_s = sliding_window_view((stretch.times_us - stretch.times_us[0]) / 1e6, _NOISE_SAMPLES)
    apart_s = times_s[:, :, None] - times_s[:, None, :] + np.eye(_NOISE_SAMPLES)
    weights = 1 / apart_s.prod(axis=2)
    weights /= np.linalg.norm(weights, axis=1, keepdims=True)
    positions_km = sliding_window_view(stretch.states[:, :3], _NOISE_SAMPLES, axis=0)
    return np.einsum("ws,wcs->wc", weights, positions_km)
