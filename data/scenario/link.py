"""Scenario settings that say when a link is possible and how good it is."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from .base import LARGEST, Limit, NonNegative, Positive, Settings, Share
from .rates import Budget, RangeMode

Azimuth = Annotated[float, Field(ge=-360, le=360)]
Elevation = Annotated[float, Field(ge=-90, le=90)]
SunExclusion = Annotated[float, Field(ge=0, lt=180)]


class Terminal(Settings):
    """Where a laser terminal can point. With no settings, anywhere."""

    half_angle_deg: float | None = Field(default=None, gt=0, le=180)
    azimuth_deg: Azimuth = 0
    elevation_deg: Elevation = 0
    azimuth_range_deg: tuple[Azimuth, Azimuth] | None = None
    elevation_range_deg: tuple[Elevation, Elevation] | None = None
    sun_exclusion_deg: SunExclusion = 0
    max_tracking_rate_deg_s: Limit = math.inf
    slew_deg_s: Limit = math.inf

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.half_angle_deg is None and (self.azimuth_deg or self.elevation_deg):
            raise ValueError("azimuth_deg and elevation_deg aim a cone, so give half_angle_deg")
        if self.elevation_range_deg and self.elevation_range_deg[0] >= self.elevation_range_deg[1]:
            raise ValueError("elevation_range_deg must run from low to high")
        if self.azimuth_range_deg and self.azimuth_range_deg[0] == self.azimuth_range_deg[1]:
            raise ValueError("azimuth_range_deg has no width")
        return self


class LaserDuty(Settings):
    """In any span of `period_s`, an imager's laser links last at most `on_s`."""

    on_s: Positive
    period_s: float = Field(ge=1, le=LARGEST)

    @model_validator(mode="after")
    def _fits_in_its_period(self) -> Self:
        if self.on_s > self.period_s:
            raise ValueError("on_s must not exceed period_s")
        return self


class LinkSettings(Settings):
    max_range_km: Limit = 5000
    min_range_km: NonNegative = 0
    max_range_rate_km_s: Limit = math.inf
    min_duration_s: NonNegative = 0
    grazing_altitude_km: NonNegative = 80
    wavelength_nm: Positive = 1550
    rate_gbps: Positive = 1
    rates: tuple[RangeMode, ...] | None = None
    budget: Budget | None = None
    acquisition_s: NonNegative = 30
    guard_s: NonNegative = 20
    hold: bool = False
    margin: NonNegative | Literal["auto"] = 0.0

    @model_validator(mode="after")
    def _has_a_range(self) -> Self:
        if self.min_range_km >= self.max_range_km:
            raise ValueError("min_range_km must be below max_range_km")
        if self.rates is not None and self.budget is not None:
            raise ValueError("give rates or a budget, not both")
        self._refuse_empty_lists()
        return self


class QualitySettings(Settings):
    bounds: Literal["fixed", "data"] = "fixed"
    duration_weight: Share = 0.4
    range_weight: Share = 0.3
    velocity_weight: Share = 0.3
    snr: Positive = 100
    max_duration_s: Positive = 900
    max_range_km: Positive | None = None
    max_radial_velocity_km_s: Positive = 15

    @model_validator(mode="after")
    def _weights_add_up(self) -> Self:
        total = self.duration_weight + self.range_weight + self.velocity_weight
        if not math.isclose(total, 1):
            raise ValueError(f"the three weights must add up to 1, not {total:g}")
        return self
