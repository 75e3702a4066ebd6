"""Scenario settings for places on the ground: stations, and relays' gateways."""

from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, model_validator

from .base import Name, NonNegative, Positive, Settings, TerminalCount

SITE_SOURCE_KEYS = ("file", "sites")

Longitude = Annotated[float, Field(ge=-180, le=360)]
Mask = Annotated[float, Field(ge=0, lt=90)]


class Site(Settings):
    """A place on WGS84. Its last four settings, where given, override its group's."""

    name: Name
    latitude_deg: float = Field(ge=-90, le=90)
    longitude_deg: Longitude
    altitude_m: float = Field(default=0, ge=-500, le=50_000)
    min_elevation_deg: Mask | None = None
    rate_gbps: Positive | None = None
    terminals: TerminalCount | None = None
    acquisition_s: NonNegative | None = None


class SiteGroup(Settings):
    """Sites from one source. A relay's gateways are such a group."""

    file: Path | None = None
    sites: tuple[Site, ...] | None = None
    match: str | tuple[str, ...] | None = None
    min_elevation_deg: Mask = 5
    rate_gbps: Positive | None = None

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        self._require_one_of(*SITE_SOURCE_KEYS)
        self._refuse_empty_lists()
        return self


class StationGroup(SiteGroup):
    terminals: TerminalCount = 1
    acquisition_s: NonNegative | None = None
