"""Step functions of time, for all imagers at once."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from ...data.intervals import Intervals


class Axis(NamedTuple):
    """One number line that holds each satellite's span of time after the previous satellite's.

    A "place" is a satellite and a time together, so that one sorted array can serve a whole fleet.
    """

    start_us: int
    end_us: int

    def at(self, satellite: np.ndarray, time_us: np.ndarray | int) -> np.ndarray:
        """Times before the start or after the end count as those."""
        elapsed_us = np.clip(time_us, self.start_us, self.end_us) - self.start_us
        return satellite.astype(np.int64) * (self.end_us - self.start_us + 1) + elapsed_us

    def spans(self, tasks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The places of the tasks' releases, and of their deadlines."""
        imager = tasks["imager"]
        return self.at(imager, tasks["release_us"]), self.at(imager, tasks["deadline_us"])

    def origins(self, satellites: int) -> np.ndarray:
        """Where each satellite's time begins."""
        return self.at(np.arange(satellites), self.start_us)

    def satellite(self, place: np.ndarray) -> np.ndarray:
        return place // (self.end_us - self.start_us + 1)

    def time_us(self, place: np.ndarray) -> np.ndarray:
        return self.start_us + place % (self.end_us - self.start_us + 1)


@dataclass(frozen=True)
class Profile:
    """A step function: `height` on each of some sorted, separate intervals, and zero elsewhere."""

    start: np.ndarray
    end: np.ndarray
    height: np.ndarray

    @classmethod
    def union(cls, start: np.ndarray, end: np.ndarray) -> Self:
        """The function that is 1 inside any of the intervals, which may overlap."""
        start, end = Intervals.of(start, end).at_least(1)
        return cls(start, end, np.ones(len(start), np.int64))

    def __or__(self, other: Self) -> Self:
        return self.union(np.r_[self.start, other.start], np.r_[self.end, other.end])

    @cached_property
    def before(self) -> np.ndarray:
        """The integral up to each interval's start, and then over all."""
        return np.r_[0, np.cumsum((self.end - self.start) * self.height)]

    def until(self, place: np.ndarray) -> np.ndarray:
        """The integral from the axis's start."""
        if not len(self.start):
            return np.zeros(np.shape(place))
        last = np.maximum(np.searchsorted(self.start, place, "right") - 1, 0)
        inside = np.clip(place, self.start[last], self.end[last]) - self.start[last]
        return self.before[last] + inside * self.height[last]

    def between(self, first: np.ndarray, last: np.ndarray) -> np.ndarray:
        return self.until(np.maximum(first, last)) - self.until(first)
