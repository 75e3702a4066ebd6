"""Unions, intersections and gaps of many intervals of whole microseconds."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

_FOREVER = np.iinfo(np.int64).max


class Intervals(NamedTuple):
    """Half-open intervals that may overlap. Starts and ends are sorted separately."""

    starts: np.ndarray
    ends: np.ndarray

    @classmethod
    def of(cls, starts: np.ndarray, ends: np.ndarray) -> "Intervals":
        """From each interval's start and end, in any order. One that runs backward is empty."""
        return cls(np.sort(starts), np.sort(np.maximum(starts, ends)))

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
        edges = np.sort(np.r_[self.starts, self.ends], kind="stable")  # merges two sorted runs
        turns = edges[np.diff(self.depth(edges) >= depth, prepend=False)]
        return Intervals(turns[::2], turns[1::2])

    def gaps(self) -> "Intervals":
        """All the time that no interval holds, before and after them too."""
        starts, ends = self.at_least(1)
        return Intervals(np.r_[-_FOREVER, ends], np.r_[starts, _FOREVER])

    def edges_inside(self, starts: np.ndarray, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The edges strictly inside the given spans, as arrays of the span's index and the edge."""
        edges = np.union1d(self.starts, self.ends)
        first = np.searchsorted(edges, starts, "right")
        counts = np.maximum(np.searchsorted(edges, ends) - first, 0)
        owner = np.repeat(np.arange(len(starts)), counts)
        return owner, edges[np.arange(len(owner)) + (first - np.cumsum(counts) + counts)[owner]]
