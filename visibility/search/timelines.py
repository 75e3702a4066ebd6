"""Spans of time of many pairs at once, laid end to end on one axis of whole microseconds."""

from typing import NamedTuple

import numpy as np

from ...data.intervals import Intervals


class Timelines(NamedTuple):
    """Gives each pair, relay or window a timeline: a stretch of the axis as long as the search."""

    length_us: int
    imagers: int

    def pair(self, imager: np.ndarray, relay: np.ndarray) -> np.ndarray:
        return relay.astype(np.int64) * self.imagers + imager

    def points(self, timeline: np.ndarray, time_us: np.ndarray) -> np.ndarray:
        return timeline.astype(np.int64) * self.length_us + time_us

    def intervals(
        self, timeline: np.ndarray, start_us: np.ndarray, end_us: np.ndarray
    ) -> Intervals:
        return Intervals(
            np.sort(self.points(timeline, start_us)), np.sort(self.points(timeline, end_us))
        )
