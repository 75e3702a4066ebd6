"""The rule that an imager has time to turn its terminal between two laser links."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from .violations import Violation, name_slices

# Given rows with an `imager` and a `relay`, and a time for each: where the receiver then is in
# the imager's body frame, as [row, 3]. NaN is unknown.
SightLines = Callable[[pd.DataFrame, pd.Series], np.ndarray]

# What interpolating the windows' pointing may get wrong, and that with the error of the search.
_POINTING_TOLERANCE_DEG = 0.01
ORBIT_TOLERANCE_DEG = 0.02
_SAMPLES_USED = 6
_LEAST_SAMPLES = 4


def check_slews(lasers: pd.DataFrame, true_sight: SightLines | None) -> Iterator[Violation]:
    """`lasers` are the laser links, past ones included. An unknown direction costs 180 degrees."""
    lasers = lasers.sort_values(["start", "end"], kind="stable")
    position = pd.Series(np.arange(len(lasers)), lasers.index)
    last = position.groupby([lasers["plan_id"].to_numpy(), lasers["imager"].to_numpy()]).shift()
    after, before = lasers.loc[last.notna().to_numpy()], lasers.iloc[last.dropna().astype(int)]
    rate_deg_s = np.fmin(*(side["window_slew_deg_s"].to_numpy() for side in (before, after)))
    judged = (before["is_new"].to_numpy() | after["is_new"].to_numpy()) & ~np.isnan(rate_deg_s)
    before, after, rate_deg_s = before.loc[judged], after.loc[judged], rate_deg_s[judged]
    if after.empty:
        return
    gap_s = (after["start"] - before["end"].set_axis(after.index)).dt.total_seconds().to_numpy()

    sources = [("its windows' pointing", interpolated_km, _POINTING_TOLERANCE_DEG)]
    sources += [("the orbits", true_sight, ORBIT_TOLERANCE_DEG)] if true_sight else []
    named = np.zeros(len(after), bool)
    for source, sight, tolerance_deg in sources:
        turn_deg = angle_deg(sight(before, before["end"]), sight(after, after["start"]))
        broken = turn_deg - tolerance_deg > gap_s * rate_deg_s
        yield from name_slices(
            "slew",
            after.assign(gap_s=gap_s, angle_deg=turn_deg, needed_s=turn_deg / rate_deg_s),
            broken & ~named,
            "starts {gap_s:.3f} s after the last laser link of {imager} ends; by "
            f"{source} it must turn {{angle_deg:.3f}} degrees, which takes {{needed_s:.3f}} s",
        )
        named |= broken


def angle_deg(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Between the rows of two [row, 3] arrays; 180 where either is unknown."""
    sine, cosine = np.linalg.norm(np.cross(first, second), axis=1), np.vecdot(first, second)
    return np.nan_to_num(np.degrees(np.arctan2(sine, cosine)), nan=180)


def interpolated_km(links: pd.DataFrame, times: pd.Series) -> np.ndarray:
    """Lagrange's polynomial through the samples of `pointing_km` that are nearest each time."""
    opens, closes = links["window_start"], links["window_end"]
    length_s = (closes - opens).dt.total_seconds().clip(lower=1e-6)
    shares = ((times - opens).dt.total_seconds() / length_s).clip(0, 1).tolist()
    samples_km = np.zeros((len(links), _SAMPLES_USED, 3))
    places, counts = np.full(len(links), np.nan), np.zeros(len(links), int)
    for row, (listed, share) in enumerate(zip(links["window_pointing_km"], shares, strict=True)):
        if np.ndim(listed) != 1 or len(listed) % 3 or len(listed) < 3 * _LEAST_SAMPLES:
            continue
        own_km = np.reshape(listed, (-1, 3))
        place, count = share * (len(own_km) - 1), min(len(own_km), _SAMPLES_USED)
        first = min(max(int(place) + 1 - count // 2, 0), len(own_km) - count)
        samples_km[row, :count] = own_km[first : first + count]
        places[row], counts[row] = place - first, count
    weights = np.where(np.isnan(places), np.nan, 1)[:, None].repeat(_SAMPLES_USED, axis=1)
    for node in range(_SAMPLES_USED):
        for other in set(range(_SAMPLES_USED)) - {node}:
            weights[:, node] *= np.where(other < counts, (places - other) / (node - other), 1)
    return np.einsum("rn,rnx->rx", weights, samples_km)
