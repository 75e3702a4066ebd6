"""The times and the settings at the point where one plan takes over from another."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from ...data import Scenario


@dataclass(frozen=True)
class ReplanBoundary:
    """The new plan's horizon opens at `start`, but the old plan is flown until `takes_effect`."""

    old: Scenario
    new: Scenario
    start: datetime
    takes_effect: datetime

    @property
    def frozen_until(self) -> datetime:
        """A link of the old plan that starts before this time may not move."""
        return max(self.start + timedelta(seconds=self.new.rolling.freeze_s), self.takes_effect)

    @property
    def link_setup(self) -> timedelta:
        """The time that an imager loses between two links: a guard and an acquisition."""
        return timedelta(seconds=self.new.link.acquisition_s + self.new.link.guard_s)
