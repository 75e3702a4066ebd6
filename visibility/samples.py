"""Range, range rate and pointing along chosen windows, straight from SGP4."""

import numpy as np
import pandas as pd

from ..data import InputError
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
    propagators = {
        key: Propagator(rows)
        for key, rows in satellites.groupby(["role", "id"])
        if key[1] in windows[key[0]].array
    }
    tables = [SCHEMAS["samples"].empty_table().to_pandas()]
    for window, length_s in zip(windows.to_dict("records"), duration_s, strict=True):
        offsets_us = np.round(np.append(np.arange(0, length_s, step_s), length_s) * 1e6)
        (imager_km, imager_km_s), (relay_km, relay_km_s) = (
            np.array(propagators[role, window[role]].states(window["start"], offsets_us / 1e6))[
                :, 0
            ]
            for role in ("imager", "relay")
        )
        sight_km = relay_km - imager_km
        range_km = np.linalg.norm(sight_km, axis=1)
        closing = np.vecdot(sight_km, relay_km_s - imager_km_s)
        columns = {name: window[name] for name in ("window_id", "imager", "relay")}
        columns["time"] = window["start"] + pd.to_timedelta(offsets_us.astype("timedelta64[us]"))
        columns["range_km"] = range_km
        columns["range_rate_km_s"] = closing / np.where(range_km, range_km, 1)
        columns |= _pointing("imager", imager_km, imager_km_s, sight_km)
        columns |= _pointing("relay", relay_km, relay_km_s, -sight_km)
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True)


def _pointing(
    role: str, position_km: np.ndarray, velocity_km_s: np.ndarray, sight_km: np.ndarray
) -> dict[str, np.ndarray]:
    z = -position_km / np.linalg.norm(position_km, axis=1, keepdims=True)
    y = np.cross(z, velocity_km_s)
    y /= np.linalg.norm(y, axis=1, keepdims=True)
    ahead, across, down = (np.vecdot(sight_km, axis) for axis in (np.cross(y, z), y, z))
    return {
        f"{role}_azimuth_deg": np.degrees(np.arctan2(across, ahead)),
        f"{role}_elevation_deg": np.degrees(np.arctan2(down, np.hypot(ahead, across))),
    }
