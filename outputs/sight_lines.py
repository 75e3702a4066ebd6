"""How the two ends of a link see each other at given times, straight from the orbits."""

import numpy as np
import pandas as pd

from ..orbits import Propagator
from ..visibility.samples import body_axes, station_axes

_LIGHT_KM_S = 299_792.458

# Positions and velocities in TEME, as [2, row, 3].
States = np.ndarray


def sight_km(satellites: pd.DataFrame, pairs: pd.DataFrame, times: pd.Series) -> np.ndarray:
    """Where each pair's `relay` is in its `imager`'s body frame. NaN where an orbit is lacking."""
    imager, receiver = _states(satellites, pairs, times)
    return _along(np.array(body_axes(*imager)), receiver[0] - imager[0])


def point_ahead_urad(
    satellites: pd.DataFrame, pairs: pd.DataFrame, times: pd.Series
) -> dict[str, np.ndarray]:
    """For each end: from the light that arrives to the beam that it must send, as [row, 3].

    That is 2 v / c, where v is the partner's inertial relative velocity across the line of sight.
    It is given along a satellite's body axes, and along a station's north, east and up.
    """
    imager, receiver = _states(satellites, pairs, times)
    position_km, velocity_km_s = receiver - imager
    sight = position_km / np.linalg.norm(position_km, axis=1, keepdims=True)
    across_km_s = velocity_km_s - np.vecdot(velocity_km_s, sight)[:, None] * sight
    ahead_urad = 2e6 * across_km_s / _LIGHT_KM_S

    axes = np.array(body_axes(*receiver))
    stations = satellites.loc[satellites["role"] == "station"].drop_duplicates("id")
    if (on_ground := pairs["relay"].isin(stations["id"]).to_numpy()).any():
        latitude_deg = stations.set_index("id").loc[pairs.loc[on_ground, "relay"], "latitude_deg"]
        axes[:, on_ground] = station_axes(latitude_deg.to_numpy(), receiver[1, on_ground])
    return {
        "imager": _along(np.array(body_axes(*imager)), ahead_urad),
        "relay": _along(axes, -ahead_urad),
    }


def _states(satellites: pd.DataFrame, pairs: pd.DataFrame, times: pd.Series) -> list[States]:
    """Of each pair's imager, and of its receiver. There must be at least one pair."""
    origin = times.min()
    offsets_s, states = (times - origin).dt.total_seconds().to_numpy(), []
    for end, roles in ("imager", ["imager"]), ("relay", ["relay", "station"]):
        used = satellites["role"].isin(roles) & satellites["id"].isin(pairs[end])
        rows = satellites.loc[used & (satellites["status"] != "excluded")].drop_duplicates("id")
        places = pd.Index(rows["id"]).get_indexer(pd.Index(pairs[end]))
        states.append(np.array(Propagator(rows).paired_states(places, origin, offsets_s)))
    return states


def _along(axes: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    return np.vecdot(axes, vectors).T
