"""A window's three scores, its quality and its data rate."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..data import Scenario
from .search.found import Found

# Ranges are scored against this where the link has no limit of its own. It spans the GEO belt.
_UNLIMITED_RANGE_KM = 85_000


class ScoreBounds(NamedTuple):
    """The (least, greatest) values between which each score runs."""

    duration_s: tuple[float, float]
    range_km: tuple[float, float]
    radial_velocity_km_s: tuple[float, float]


def fixed_bounds(scenario: Scenario) -> ScoreBounds:
    quality, link_limit_km = scenario.quality, scenario.link.max_range_km
    range_km = link_limit_km if math.isfinite(link_limit_km) else _UNLIMITED_RANGE_KM
    return ScoreBounds(
        (0, quality.max_duration_s),
        (0, quality.max_range_km or range_km),
        (0, quality.max_radial_velocity_km_s),
    )


def data_bounds(shards: Iterable[Found]) -> ScoreBounds:
    least, greatest = np.full(3, np.inf), np.full(3, -np.inf)
    for found in shards:
        figures = np.array(_figures(found))
        least = np.minimum(least, figures.min(axis=1, initial=np.inf))
        greatest = np.maximum(greatest, figures.max(axis=1, initial=-np.inf))
    return ScoreBounds(*zip(least.tolist(), greatest.tolist(), strict=True))


def score(found: Found, bounds: ScoreBounds, scenario: Scenario) -> dict[str, np.ndarray]:
    settings = scenario.quality
    duration_s, range_km, velocity_km_s = _figures(found)
    score_duration = _scaled(duration_s, *bounds.duration_s)
    score_range = _scaled(range_km, *reversed(bounds.range_km))
    score_velocity = _scaled(velocity_km_s, *reversed(bounds.radial_velocity_km_s))
    quality = (
        settings.duration_weight * score_duration
        + settings.range_weight * score_range
        + settings.velocity_weight * score_velocity
    )
    share_of_rate = np.log1p(settings.snr * quality) / math.log1p(settings.snr)
    return {
        "duration_s": duration_s,
        "score_duration": score_duration,
        "score_range": score_range,
        "score_velocity": score_velocity,
        "quality": quality,
        "rate_gbps": scenario.link.rate_gbps * share_of_rate,
    }


def _figures(found: Found) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    duration_s = (found.end_us - found.start_us) / 1e6
    return duration_s, found.range_mean_km, found.radial_velocity_mean_km_s


def _scaled(values: np.ndarray, worst: float, best: float) -> np.ndarray:
    if worst == best:
        return np.ones_like(values)
    return np.clip((values - worst) / (best - worst), 0, 1)
