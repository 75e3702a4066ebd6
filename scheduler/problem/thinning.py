"""Thinning a large table to the windows that a good plan could want.

A window outranks another of its imager if it lasts at least as long at both ends and is at least
as fast. Neighbouring imagers would all keep the same few relays, so each pair also has a tier, as
in a skip list, and only windows of its tier or above can outrank it. An imager thus keeps the best
windows of all relays, the best of its own quarter of them, of its own sixteenth, and so on.
"""

import zlib
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ...data.kernels.compiling import allocation_free
from ...data.kernels.records import Array
from ...data.tables.grouping import order_of_codes
from ..tuning import DEEPEST_RANK, RELAY_TIERS
from .records import Window

_MIX = np.uint64(0x9E3779B97F4A7C15)
# Rivals that have ended outrank nothing, so they are cleared out only after this many new ones.
_RIVALS_BETWEEN_CLEARINGS = 16


def in_order(windows: Array[Window]) -> Array[Window]:
    """Sort by imager and start. Ties are broken so that the table's row order has no effect."""
    by_start = np.argsort(windows["start_us"].copy())
    windows = windows.take(by_start[order_of_codes(windows["imager"][by_start])])
    same = (np.diff(windows["start_us"]) == 0) & (np.diff(windows["imager"]) == 0)
    if same.any():
        tied = np.flatnonzero(np.r_[same, False] | np.r_[False, same])
        own = windows.take(tied)
        keys = own["id"], own["relay"], -own["rate_gbit_us"], -own["end_us"], own["start_us"]
        windows[tied] = own.take(np.lexsort((*keys, own["imager"])))
    return windows


def name_hashes(names: Iterable[str]) -> np.ndarray:
    return np.array([zlib.crc32(name.encode()) for name in names], np.uint64)


def ranks(windows: Array[Window], hashes: np.ndarray) -> np.ndarray:
    """How many windows outrank each of these sorted ones, up to DEEPEST_RANK."""
    mixed = hashes[windows["imager"]] * _MIX + hashes[windows["relay"]]
    mixed = (mixed ^ (mixed >> np.uint64(31))) * _MIX
    tier = np.zeros(len(windows), np.int8)
    for level in range(1, RELAY_TIERS):
        tier += mixed < np.uint64(4 ** (32 - level))
    return _outranking(windows, tier, DEEPEST_RANK)


def best_ranked(
    windows: Array[Window], names: list[str], allowed: int, uses: np.ndarray | None = None
) -> np.ndarray:
    """Which windows to keep: the best ranks, as many as have no more than `allowed` uses in all."""
    uses = np.ones(len(windows)) if uses is None else uses
    if uses.sum() <= allowed:
        return np.ones(len(uses), bool)
    rank = ranks(windows, name_hashes(names))
    uses_by_depth = np.cumsum(np.bincount(rank, uses, DEEPEST_RANK)[:DEEPEST_RANK])
    return rank < max(1, np.count_nonzero(uses_by_depth <= allowed))


def cover(windows: Array[Window]) -> Array[Window]:
    """The windows that no other outranks, whatever its tier. Every other lies inside one."""
    return windows.compress(_outranking(windows, np.zeros(len(windows), np.int8), 1) == 0)


def _outranking(windows: Array[Window], tier: np.ndarray, depth: int) -> np.ndarray:
    rank, (start_us, end_us, tiers) = np.empty_like(tier), np.empty((3, len(windows)), np.int64)
    rivals = _Rivals(start_us, end_us, tiers, np.empty(len(windows)))
    _count_outranking(windows, tier, depth, rivals, rank)
    return rank


class _Rivals(NamedTuple):
    """Columns, so that the processor compares a window with several rivals at once."""

    start_us: np.ndarray
    end_us: np.ndarray
    tier: np.ndarray
    rate_gbit_us: np.ndarray


@allocation_free
def _count_outranking(
    windows: Array[Window], tier: np.ndarray, depth: int, rivals: _Rivals, rank: np.ndarray
) -> None:
    """Compare each window with the earlier ones that are still open.

    Outranking is transitive, so a window whose own rank reaches `depth` need not be kept as a
    rival.
    """
    starts_us, ends_us, tiers, rates = rivals
    size = cleared_size = 0
    for index in range(len(windows)):
        window, own_tier = windows[index], tier[index]
        start_us, end_us, rate = window.start_us, window.end_us, window.rate_gbit_us
        if window.imager != windows[index - 1].imager:
            size = cleared_size = 0
        better = 0
        for place in range(size):
            as_good = (ends_us[place] >= end_us) & (rates[place] >= rate)
            differs = (
                (starts_us[place] < start_us) | (ends_us[place] > end_us) | (rates[place] > rate)
            )
            better += as_good & differs & (tiers[place] >= own_tier)
        rank[index] = better if better < depth else depth
        if better >= depth:
            continue
        if size >= cleared_size + _RIVALS_BETWEEN_CLEARINGS:
            cleared_size = 0
            for place in range(size):
                starts_us[cleared_size], ends_us[cleared_size] = starts_us[place], ends_us[place]
                tiers[cleared_size], rates[cleared_size] = tiers[place], rates[place]
                cleared_size += ends_us[place] > start_us
            size = cleared_size
        starts_us[size], ends_us[size], tiers[size], rates[size] = start_us, end_us, own_tier, rate
        size += 1
