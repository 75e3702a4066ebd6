"""One scenario's window search, in shards of a few relays that can run anywhere, in any order."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from datetime import timedelta
from functools import cached_property
from typing import TypeVar

import numpy as np
import pandas as pd

from ...data import Scenario
from ...data.scenario.link import Terminal
from ...orbits.horizon import horizon_start
from ..constraints.conditions import Constraint, link_constraints, pack, terminal_constraints
from ..constraints.measures import Measure
from ..geometry.earth import Ellipsoid
from ..motion.fleet import Fleet, build_fleet
from ..motion.grid import CELL, CELL_S, Grid
from ..motion.tracks import Tracks, build_tracks, sun_cells
from .pairs import OUT_OF_ROOM, Found, Rules, Scratch, search_pairs
from .spans import FIRST_CAUSES

ROLES = ("imager", "relay")

# A shard's relays should stay in the processor's cache, and its windows should take little memory.
_RELAY_DAYS_PER_SHARD = 32
_PAIR_DAYS_PER_SHARD = 1600

Item = TypeVar("Item")
Result = TypeVar("Result")


class Search:
    """`only` limits the search to the named constraints, which must include the Earth."""

    def __init__(
        self,
        satellites: pd.DataFrame,
        scenario: Scenario,
        *,
        cell_s: int = CELL_S,
        only: list[str] | None = None,
    ) -> None:
        start = horizon_start(scenario, satellites)
        self.scenario = scenario
        self.grid = Grid(start, start + timedelta(hours=scenario.hours), cell_s)
        self.earth = Ellipsoid.wgs84(scenario.link.grazing_altitude_km)

        # Entry 0 holds the link's constraints, and each further entry those of one group.
        self._entries: list[list[Constraint]] = [list(link_constraints(scenario.link))]
        self.imagers, self.relays = (self._fleet(satellites, role) for role in ROLES)
        if only is not None:
            self._entries = [[c for c in entry if c.name in only] for entry in self._entries]
        self.constraint_names = list(dict.fromkeys(c.name for e in self._entries for c in e))
        self.causes = FIRST_CAUSES + self.constraint_names

    @property
    def shards(self) -> list[range]:
        """The relays of each shard. They depend on the scenario alone, not on the workers."""
        days = self.grid.days
        size = min(_RELAY_DAYS_PER_SHARD, _PAIR_DAYS_PER_SHARD / max(self.imagers.size, 1)) / days
        size, count = max(1, min(int(size), 1000)), self.relays.size
        return [range(first, min(first + size, count)) for first in range(0, count, size)]

    def run(
        self, shards: Iterable[range], finish: Callable[[Found], Result], workers: int | None
    ) -> Iterator[Result]:
        """Search the shards on threads, and yield what `finish` makes of each, in order."""
        imagers, rules = build_tracks(self.imagers, self.grid, self.earth), self._rules
        yield from _in_order(
            lambda shard: finish(self._search(imagers, shard, rules)),
            shards,
            workers or available_cores(),
        )

    def _search(self, imagers: Tracks, shard: range, rules: Rules) -> Found:
        relays = build_tracks(self.relays.take(shard), self.grid, self.earth)
        pairs = self.imagers.size * len(shard)
        spans_per_pair = self.grid.cells // 4 + 8
        while True:
            found = Found.empty(pairs * spans_per_pair)
            scratch = Scratch.empty(self.grid.cells, 4 * spans_per_pair)
            rows = search_pairs(imagers, relays, rules, scratch, found)
            if rows != OUT_OF_ROOM:
                found = Found(*(column[:rows] for column in found))
                return found._replace(relay=found.relay + np.int32(shard.start))
            spans_per_pair *= 4

    def _fleet(self, satellites: pd.DataFrame, role: str) -> Fleet:
        terminals = [group.terminal for group in self.scenario.groups(role)] + [Terminal()]
        first = len(self._entries)
        self._entries += [list(terminal_constraints(terminal, role)) for terminal in terminals]
        return build_fleet(satellites, role, self.grid, range(first, len(self._entries)))

    @cached_property
    def _rules(self) -> Rules:
        packed = [pack(entry, self.causes) for entry in self._entries]
        conditions = np.concatenate(packed, dtype=packed[0].dtype)
        needs_sun = (conditions["measure"] == Measure.SUN_ALIGNMENT).any()
        link = self.scenario.link
        return Rules(
            conditions,
            np.cumsum([0, *map(len, packed)]),
            sun_cells(self.grid) if needs_sun else np.zeros(self.grid.cells, CELL),
            self.earth,
            float(self.grid.cell_s),
            self.grid.offset_s(self.grid.start),
            self.grid.offset_s(self.grid.end),
            float(link.max_range_km) if "max_range" in self.causes else np.inf,
            max(float(link.min_duration_s), 1e-5),
        )


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _in_order(
    work: Callable[[Item], Result], items: Iterable[Item], workers: int
) -> Iterator[Result]:
    """Like `Executor.map`, but never far ahead of the reader, so that results do not pile up."""
    if workers == 1:
        yield from map(work, items)
        return
    with ThreadPoolExecutor(workers) as pool:
        running: deque[Future[Result]] = deque()
        for item in items:
            running.append(pool.submit(work, item))
            if len(running) > 2 * workers:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
