"""Setting out some links and windows as a block that kernels can work on."""

import numpy as np

from ....data.kernels.records import Array, integers
from ..records import NONE, Block, Control, Edit, Link
from ..workload import Workload

MOST_EDITS = 32


def new_block(
    workload: Workload, control: Array[Control], near: Array[Link], windows: np.ndarray
) -> Block:
    own = workload.windows.take(windows)
    satellite = np.r_[own["imager"], own["relay"]]
    order, satellites = np.argsort(satellite, kind="stable"), len(workload.problem.names)

    links = Link.joined([near, Link.zeros(len(near) + 2 * len(windows) + MOST_EDITS)])
    control["used_links"], control["free_links"] = len(near), 0
    return Block(
        control=control,
        windows=workload.windows,
        steps=workload.problem.rates.steps,
        links=links,
        first_link=integers(np.full(satellites, NONE)),
        free=integers(np.empty(len(links), np.int64)),
        journal=Edit.zeros(MOST_EDITS),
        choices=integers(np.tile(windows, 2)[order]),
        first_choice=integers(np.r_[0, np.bincount(satellite, minlength=satellites).cumsum()]),
    )


def live_links(block: Block) -> Array[Link]:
    return block.links.compress(block.links["end_us"] > block.links["start_us"])
