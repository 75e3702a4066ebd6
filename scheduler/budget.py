"""How long a search may go on: a number of generations, a time limit, or until Ctrl-C."""

import math
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from numba.core import event

from .tuning import FULL_EFFORT_TASKS


class Clock(event.Listener):
    """Seconds since the solve began. It stands still while any thread compiles kernels."""

    def __init__(self, spent_s: float) -> None:
        self._began_s, self._stood_at_s, self._compiling = time.perf_counter() - spent_s, 0.0, 0

    def __call__(self) -> float:
        return self._stood_at_s if self._compiling else time.perf_counter() - self._began_s

    def on_start(self, event: object) -> None:
        self._stood_at_s = self()
        self._compiling += 1

    def on_end(self, event: object) -> None:
        self._began_s = time.perf_counter() - self._stood_at_s
        self._compiling -= 1


@contextmanager
def running_clock(spent_s: float = 0) -> Iterator[Clock]:
    with event.install_listener("numba:compile", Clock(spent_s)) as clock:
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


def effort_in_tasks(tasks: int) -> float:
    """The default effort is the same for each task up to a size, and then grows as a root."""
    return min(tasks, math.sqrt(FULL_EFFORT_TASKS * tasks))
