"""Range, range rate and pointing along chosen windows, straight from the orbits."""

import numpy as np
import pandas as pd

from ..data import InputError
from ..data.microseconds import whole_us
from ..data.tables.schemas import SCHEMAS
from ..orbits.propagation.propagator import Propagator

MAX_SAMPLES = 10_000_000


def sample_windows(
    satellites: pd.DataFrame, windows: pd.DataFrame, step_s: float = 10
) -> pd.DataFrame:
    """Sample each of the given windows every `step_s` from its start, and at its end."""
    if not step_s >= 1e-6:
        raise InputError(f"the sampling step must be a positive number of seconds, not {step_s:g}")
    duration_s = (windows["end"] - windows["start"]).dt.total_seconds().to_numpy()
    if (rows := (np.ceil(duration_s / step_s) + 1).sum()) > MAX_SAMPLES:
        raise InputError(
            f"too large: {rows:,.0f} samples, and the limit is {MAX_SAMPLES:,}. "
            "Choose fewer windows or a longer step."
        )
    ends = satellites.assign(role=satellites["role"].replace("station", "relay"))
    used = {role: set(windows[role]) for role in ("imager", "relay")}
    propagators = {
        (role, id_): Propagator(rows)
        for (role, id_), rows in ends.groupby(["role", "id"])
        if id_ in used.get(str(role), ())
    }
    stations = satellites.loc[satellites["role"] == "station"]
    latitudes_deg = dict(zip(stations["id"], stations.get("latitude_deg", ()), strict=True))
    tables = [SCHEMAS["samples"].empty_table().to_pandas()]
    for window, length_s in zip(windows.to_dict("records"), duration_s, strict=True):
        offsets_us = whole_us(np.append(np.arange(0, length_s, step_s), length_s))
        offsets_s = offsets_us / 1e6
        (imager_km, imager_km_s), (relay_km, relay_km_s) = (
            np.array(propagators[role, window[role]].states(window["start"], offsets_s))[:, 0]
            for role in ("imager", "relay")
        )
        sight_km = relay_km - imager_km
        range_km = np.linalg.norm(sight_km, axis=1)
        closing = np.vecdot(sight_km, relay_km_s - imager_km_s)
        columns = {name: window[name] for name in ("window_id", "imager", "relay")}
        columns["time"] = window["start"] + pd.to_timedelta(offsets_us.astype("timedelta64[us]"))
        columns["range_km"] = range_km
        columns["range_rate_km_s"] = closing / np.where(range_km, range_km, 1)
        columns |= _angles("imager", sight_km, *body_axes(imager_km, imager_km_s))
        if window["relay"] in latitudes_deg:
            columns |= _from_station(latitudes_deg[window["relay"]], relay_km_s, -sight_km)
        else:
            columns |= _angles("relay", -sight_km, *body_axes(relay_km, relay_km_s))
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True)


def body_axes(position_km: np.ndarray, velocity_km_s: np.ndarray) -> tuple[np.ndarray, ...]:
    """The body frame's x (ahead), y and z (down), each with a row for each state."""
    z = -position_km / np.linalg.norm(position_km, axis=1, keepdims=True)
    y = np.cross(z, velocity_km_s)
    y /= np.linalg.norm(y, axis=1, keepdims=True)
    return np.cross(y, z), y, z


def station_axes(
    latitude_deg: float | np.ndarray, velocity_km_s: np.ndarray
) -> tuple[np.ndarray, ...]:
    """North, east and up, each with a row for each of a station's inertial velocities."""
    east, pole = velocity_km_s / np.linalg.norm(velocity_km_s, axis=1, keepdims=True), np.eye(3)[2]
    latitude = np.radians(latitude_deg)[..., None]
    up = np.cos(latitude) * np.cross(east, pole) + np.sin(latitude) * pole
    return np.cross(up, east), east, up


def _from_station(
    latitude_deg: float, velocity_km_s: np.ndarray, sight_km: np.ndarray
) -> dict[str, np.ndarray]:
    """Azimuth from north, and elevation above the horizon."""
    angles = _angles("relay", sight_km, *station_axes(latitude_deg, velocity_km_s))
    return angles | {"relay_azimuth_deg": angles["relay_azimuth_deg"] % 360}


def _angles(role: str, sight_km: np.ndarray, *axes: np.ndarray) -> dict[str, np.ndarray]:
    x, y, z = (np.vecdot(sight_km, axis) for axis in axes)
    return {
        f"{role}_azimuth_deg": np.degrees(np.arctan2(y, x)),
        f"{role}_elevation_deg": np.degrees(np.arctan2(z, np.hypot(x, y))),
    }
