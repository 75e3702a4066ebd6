"""How long a search may go on: a number of generations, a time limit, or until Ctrl-C."""

import math
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from ..data.kernels.compiling import around_compiling
from ..data.scenario.schedule import ScheduleSettings


class Clock:
    """Seconds since the solve began. It stands still while any thread compiles kernels."""

    def __init__(self, spent_s: float) -> None:
        self._began_s = time.perf_counter() - spent_s
        self._stood_at_s: float | None = None

    def __call__(self) -> float:
        stood_at_s = self._stood_at_s
        return time.perf_counter() - self._began_s if stood_at_s is None else stood_at_s

    @contextmanager
    def standing(self) -> Iterator[None]:
        self._stood_at_s = stood_at_s = self()
        try:
            yield
        finally:
            self._began_s, self._stood_at_s = time.perf_counter() - stood_at_s, None


@contextmanager
def running_clock(spent_s: float = 0) -> Iterator[Clock]:
    clock = Clock(spent_s)
    with around_compiling(clock.standing):
        yield clock


@dataclass
class Budget:
    """An allowance of `rounds`, or of time until `until_s` on the clock, whichever ends first."""

    clock: Clock
    rounds: float
    until_s: float
    stop: threading.Event
    done: float = 0
    began_s: float = field(init=False)

    def __post_init__(self) -> None:
        self.began_s = self.clock()

    @property
    def expired(self) -> bool:
        """Whether to stop at once, even within a round."""
        return self.stop.is_set() or self.clock() >= self.until_s

    @property
    def used(self) -> float:
        """The share spent, from 0 to 1. With no time limit, it does not depend on the clock."""
        if self.expired or self.done >= self.rounds:
            return 1.0
        elapsed = (self.clock() - self.began_s) / (self.until_s - self.began_s)
        return min(1.0, max(self.done / self.rounds, elapsed))


def planning_budget(
    settings: ScheduleSettings, clock: Clock, stop: threading.Event, tables_s: float
) -> Budget:
    """A time limit takes the place of the generations, and leaves `tables_s` to make the tables."""
    limit_s = settings.time_limit_s
    if limit_s is None:
        return Budget(clock, settings.generations, math.inf, stop)
    return Budget(clock, math.inf, limit_s - min(0.15 + tables_s, limit_s / 2), stop)
