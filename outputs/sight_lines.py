"""Where each receiver is, and how it moves, as its imager sees it: straight from the orbits."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ..orbits import Propagator
from ..visibility.samples import body_axes


class Sight(NamedTuple):
    """Each is [row, 3], along the imager's body axes. The velocity is the inertial one."""

    position_km: np.ndarray
    velocity_km_s: np.ndarray


def sight_lines(satellites: pd.DataFrame, pairs: pd.DataFrame, times: pd.Series) -> Sight:
    """Of each pair's `relay` from its `imager`, at its time. NaN where an orbit is lacking."""
    if pairs.empty:
        return Sight(np.empty((0, 3)), np.empty((0, 3)))
    origin = times.min()
    offsets_s, states = (times - origin).dt.total_seconds().to_numpy(), []
    for end, roles in ("imager", ["imager"]), ("relay", ["relay", "station"]):
        used = satellites["role"].isin(roles) & satellites["id"].isin(pairs[end])
        rows = satellites.loc[used].drop_duplicates("id")
        places = pd.Index(rows["id"]).get_indexer(pd.Index(pairs[end]))
        states.append(Propagator(rows).paired_states(places, origin, offsets_s))
    imager, receiver = states
    axes = np.stack(body_axes(*imager), axis=1)
    return Sight(*np.einsum("rax,srx->sra", axes, np.subtract(receiver, imager)))
