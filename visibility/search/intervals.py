"""Spans of time of many pairs at once, laid end to end on one axis of whole microseconds."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np


class Intervals(NamedTuple):
    """Half-open intervals that may overlap. Starts and ends are sorted separately."""

    starts: np.ndarray
    ends: np.ndarray

    @classmethod
    def stacked(cls, layers: Iterable["Intervals"]) -> "Intervals":
        return cls(*(np.sort(np.concatenate(edges)) for edges in zip(*layers, strict=True)))

    def depth(self, points: np.ndarray) -> np.ndarray:
        """How many intervals hold each point."""
        opened, closed = (np.searchsorted(edges, points, "right") for edges in self)
        return opened - closed

    def at_least(self, depth: int) -> "Intervals":
        """Where `depth` or more intervals overlap, as disjoint intervals.

        A depth of 1 gives the union of stacked layers, and their number gives the intersection.
        """
        edges = np.union1d(self.starts, self.ends)
        turns = edges[np.diff(self.depth(edges) >= depth, prepend=False)]
        return Intervals(turns[::2], turns[1::2])

    def edges_inside(self, starts: np.ndarray, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The edges strictly inside the given spans, as arrays of the span's index and the edge."""
        edges = np.union1d(self.starts, self.ends)
        first = np.searchsorted(edges, starts, "right")
        counts = np.maximum(np.searchsorted(edges, ends) - first, 0)
        owner = np.repeat(np.arange(len(starts)), counts)
        return owner, edges[np.arange(len(owner)) + (first - np.cumsum(counts) + counts)[owner]]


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
