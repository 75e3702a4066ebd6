"""Thinning a large table to the windows that a good plan could want.

A window outranks another of its imager if it lasts at least as long at both ends and is at least
as fast. Neighbouring imagers would all keep the same few relays, so each pair also has a tier, as
in a skip list, and only windows of its tier or above can outrank it. An imager thus keeps the best
windows of all relays, the best of its own quarter of them, of its own sixteenth, and so on.
"""

import zlib

import numpy as np

from ...data.kernels.compiling import kernel
from ...data.kernels.records import Array
from ..tuning import DEEPEST_RANK, RELAY_TIERS
from .records import Window

_MIX = np.uint64(0x9E3779B97F4A7C15)


def in_order(windows: Array[Window]) -> Array[Window]:
    """Sort by imager and start, in a way that forgets the order of the table's rows."""
    keys = (
        windows["id"],
        windows["relay"],
        -windows["rate_gbit_us"],
        -windows["end_us"],
        windows["start_us"],
    )
    return windows.take(np.lexsort((*keys, windows["imager"])))


def roughly_in_order(windows: Array[Window]) -> Array[Window]:
    """Sort by imager and start alone. It is quicker, and ties only make ranks too low."""
    by_start, imager = np.argsort(windows["start_us"].copy()), windows["imager"]
    narrow = imager.astype(np.min_scalar_type(imager.max(initial=0)))[by_start]  # sorted by radix
    return windows.take(by_start[np.argsort(narrow, kind="stable")])


def ranks(windows: Array[Window], names: list[str]) -> np.ndarray:
    """How many windows outrank each of these sorted ones, up to DEEPEST_RANK."""
    name_hash = np.array([zlib.crc32(name.encode()) for name in names], np.uint64)
    mixed = name_hash[windows["imager"]] * _MIX + name_hash[windows["relay"]]
    mixed = (mixed ^ (mixed >> np.uint64(31))) * _MIX
    tier = np.zeros(len(windows), np.int8)
    for level in range(1, RELAY_TIERS):
        tier += mixed < np.uint64(4 ** (32 - level))
    return _count_outranking(windows, tier, DEEPEST_RANK)


def cover(windows: Array[Window]) -> Array[Window]:
    """Those of the sorted windows that none outranks, whatever its tier. They span all the rest."""
    return windows.compress(_count_outranking(windows, np.zeros(len(windows), np.int8), 1) == 0)


@kernel
def _count_outranking(windows: Array[Window], tier: np.ndarray, depth: int) -> np.ndarray:
    rank = np.zeros(len(windows), np.int8)
    # Only open windows ranked under `depth` need be counted, as outranking is transitive.
    rivals = np.empty(len(windows), np.int32)
    size = 0
    for index in range(len(windows)):
        window = windows[index]
        better = place = 0
        while place < size and better < depth:
            rival = windows[rivals[place]]
            if rival.imager != window.imager or rival.end_us <= window.start_us:
                size -= 1
                rivals[place] = rivals[size]
                continue
            as_good = (rival.end_us >= window.end_us) & (rival.rate_gbit_us >= window.rate_gbit_us)
            differs = (
                (rival.start_us < window.start_us)
                | (rival.end_us > window.end_us)
                | (rival.rate_gbit_us > window.rate_gbit_us)
            )
            better += as_good & differs & (tier[rivals[place]] >= tier[index])
            place += 1
        rank[index] = better
        if better < depth:
            rivals[size] = index
            size += 1
    return rank
