"""The scenario: every setting of a run."""

from pydantic import Field, field_validator

from .base import Settings, Time
from .fleet import ElementSettings, Group, HardwareSettings
from .link import LinkSettings, QualitySettings
from .schedule import ScheduleSettings
from .tasks import Outage, RollingSettings, TaskSettings


class Scenario(Settings):
    """The settings of a run, as docs/scenario.md lists them. `Scenario()` holds the defaults."""

    name: str = "custom"
    start: Time | None = None
    hours: float = Field(default=24, ge=0.001)
    epoch: Time | None = None
    seed: int = Field(default=1, ge=0, lt=2**32)
    relays: tuple[Group, ...] = ()
    imagers: tuple[Group, ...] = ()
    elements: ElementSettings = ElementSettings()
    hardware: HardwareSettings = HardwareSettings()
    link: LinkSettings = LinkSettings()
    quality: QualitySettings = QualitySettings()
    tasks: TaskSettings = TaskSettings()
    schedule: ScheduleSettings = ScheduleSettings()
    rolling: RollingSettings = RollingSettings()
    outages: tuple[Outage, ...] = ()

    @field_validator("relays")
    @classmethod
    def _relays_store_nothing(cls, groups: tuple[Group, ...]) -> tuple[Group, ...]:
        if any(group.storage_gbit is not None for group in groups):
            raise ValueError("storage_gbit is for imagers; a relay passes its data on")
        return groups

    @field_validator("imagers")
    @classmethod
    def _imagers_hold_one_link(cls, groups: tuple[Group, ...]) -> tuple[Group, ...]:
        if any(group.terminals is not None for group in groups):
            raise ValueError("terminals is for relays; an imager holds one link at a time")
        return groups

    def groups(self, role: str) -> tuple[Group, ...]:
        return self.imagers if role == "imager" else self.relays
