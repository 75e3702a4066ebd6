"""Scenario settings that say which satellites take part."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from .link_settings import Terminal
from .settings import Limit, Positive, Settings, Time

Inclination = Annotated[float, Field(ge=0, le=180)]
Altitude = Annotated[float, Field(ge=100, le=500_000)]


class Walker(Settings):
    """Circular orbits in evenly spaced planes: over 360° of RAAN (delta) or 180° (star)."""

    planes: int = Field(ge=1)
    per_plane: int = Field(ge=1)
    phasing: int = Field(default=0, ge=0)
    altitude_km: Altitude
    inclination_deg: Inclination
    pattern: Literal["delta", "star"] = "delta"
    raan_deg: float = 0
    prefix: str | None = None


class Orbit(Settings):
    """One designed orbit. Its altitude is the semi-major axis less the equatorial radius."""

    name: str = Field(min_length=1)
    altitude_km: Altitude
    inclination_deg: Inclination
    raan_deg: float = 0
    anomaly_deg: float = 0
    eccentricity: float = Field(default=0, ge=0, lt=1)
    arg_perigee_deg: float = 0


class Group(Settings):
    """Satellites from one source that carry the same terminal."""

    walker: Walker | None = None
    orbits: tuple[Orbit, ...] | None = None
    file: Path | None = None
    celestrak: str | None = None
    epoch: Time | None = None
    match: str | tuple[str, ...] | None = None
    numbers: tuple[int, ...] | None = None
    terminal: Terminal = Terminal()

    @property
    def designed(self) -> bool:
        return self.walker is not None or self.orbits is not None

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        sources = (self.walker, self.orbits, self.file, self.celestrak)
        if sum(source is not None for source in sources) != 1:
            raise ValueError("give exactly one of walker, orbits, file and celestrak")
        return self


class ElementSettings(Settings):
    warn_age_days: Positive = 7
    max_age_days: Limit = 45
    skip_damaged: bool = False
