"""The scenario: every setting of a run."""

from pydantic import Field

from .base import Settings, Time
from .fleet import ElementSettings, Group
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
    link: LinkSettings = LinkSettings()
    quality: QualitySettings = QualitySettings()
    tasks: TaskSettings = TaskSettings()
    schedule: ScheduleSettings = ScheduleSettings()
    rolling: RollingSettings = RollingSettings()
    outages: tuple[Outage, ...] = ()

    def groups(self, role: str) -> tuple[Group, ...]:
        return self.imagers if role == "imager" else self.relays
