"""Setting out some links and windows as a region that kernels can work on."""

import numpy as np

from ....data.kernels.records import Array, integers
from ...problem.duty import OnAir
from ..records import NONE, Control, Edit, Link, Region
from ..workload import Workload

MOST_EDITS = 32


def new_region(
    workload: Workload, control: Array[Control], near: Array[Link], windows: np.ndarray
) -> Region:
    own = workload.windows.take(windows)
    satellite = np.r_[own["imager"], own["relay"]]
    order, satellites = np.argsort(satellite, kind="stable"), len(workload.problem.names)

    room = len(near) + 2 * (len(windows) + duty_periods(workload, control, windows)) + MOST_EDITS
    links = Link.joined([near, Link.zeros(room)])
    control["used_links"], control["free_links"] = len(near), 0
    return Region(
        control=control,
        windows=workload.windows,
        steps=workload.problem.rates.steps,
        links=links,
        first_link=integers(np.full(satellites, NONE)),
        free=integers(np.empty(len(links), np.int64)),
        journal=Edit.zeros(MOST_EDITS),
        choices=integers(np.tile(windows, 2)[order]),
        first_choice=integers(np.r_[0, np.bincount(satellite, minlength=satellites).cumsum()]),
        terminals=workload.problem.terminal_records,
        pointing=workload.problem.pointing,
        on_air=OnAir.zeros(len(links)),
    )


def duty_periods(workload: Workload, control: Array[Control], windows: np.ndarray) -> int:
    """How many more links than windows the region may need, as some outlast a duty period."""
    own = workload.windows.take(windows)
    inside_us = np.minimum(own["end_us"], control["end_us"]) - np.maximum(
        own["start_us"], control["start_us"]
    )
    share = np.maximum(inside_us, 0) / (own["end_us"] - own["start_us"])
    return int(share @ (workload.links_per_window[windows] - 1))


def live_links(region: Region) -> Array[Link]:
    return region.links.compress(region.links["end_us"] > region.links["start_us"])
