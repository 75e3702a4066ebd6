"""From a file's frame and time system to TEME and UTC, by skyfield, with no download."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from ...data.microseconds import whole_us
from ..ground.earth_orientation import pole_arcsec, timescale
from ..ground.rotation import turning_axes
from .ephemeris import UNIX_EPOCH_JD, to_time

_DAY_US = 86_400 * 10**6
_UNIX_EPOCH_MJD = 40_587
# The inertial frames turn so slowly that interpolating them over this errs by under a millimetre.
_HOUR_US = 3600 * 10**6

# Each inertial frame's rotation from GCRF, as [3, 3, time], given skyfield's times and framelib.
_INERTIAL: dict[str, Callable[[Any, Any], np.ndarray]] = {
    "GCRF": lambda times, frames: np.eye(3)[..., None],
    "EME2000": lambda times, frames: frames.ICRS_to_J2000[..., None],
    "MOD": lambda times, frames: np.einsum(
        "ijt,jk->ikt", times.precession_matrix(), frames.ICRS_to_J2000
    ),
    "TOD": lambda times, frames: frames.true_equator_and_equinox_of_date.rotation_at(times),
    "TEME": lambda times, frames: _teme(times),
}
# The names that CCSDS, STK and GMAT use. PEF is ITRF without polar motion.
_FRAME_NAMES = {
    "GCRF": r"GCRF\d*|GCRS|ICRF\d?|INERTIAL",
    "EME2000": "EME2000|J2000|J2K|MEME|(EARTH)?MJ2000EQ",
    "MOD": "MOD(_EARTH)?|MEANOF(DATE|EPOCH)",
    "TOD": "TOD(_EARTH)?|TRUEOF(DATE|EPOCH)",
    "TEME": "TEME(OF(DATE|EPOCH))?",
    "ITRF": r"ITRF[-_ ]?\d*|ITRS|ECEF|ECF|FIXED([-_ ]?EARTH)?|EARTH[-_ ]?FIXED|WGS[-_ ]?84",
    "PEF": "PEF|TDR|GRC|GTOD|EFG",
}
_AHEAD_OF_TAI_S = {"TAI": 0, "GPS": -19, "TT": 32.184, "TDT": 32.184, "TDB": 32.184}
TIME_SYSTEMS = ("UTC", "UT1", *_AHEAD_OF_TAI_S)


def frame_named(name: str) -> str:
    """Raises ValueError for a frame that is not known."""
    for frame, names in _FRAME_NAMES.items():
        if re.fullmatch(names, name.upper()):
            return frame
    raise ValueError(f"is not a known frame. Use one of {', '.join(_FRAME_NAMES)}")


def to_teme(
    states: np.ndarray, times_us: np.ndarray, frame: str, epoch_us: int | None = None
) -> np.ndarray:
    """`states` is [time, 3] or [time, 6]. With `epoch_us`, a frame of date stands still then."""
    if frame == "TEME" and epoch_us is None:
        return states
    vectors = states.reshape(len(states), -1, 3)
    if frame in _INERTIAL:
        rotations = _inertial_rotations(times_us, frame, epoch_us)
        return np.einsum("tij,tvj->tvi", rotations, vectors).reshape(states.shape)
    if frame == "ITRF":
        vectors = vectors + np.cross(_polar_motion_rad(times_us)[:, None], vectors)
    axes, axes_per_s = turning_axes(to_time(times_us[0]), (times_us - times_us[0]) / 1e6)
    turned = np.einsum("ati,tva->tvi", axes, vectors)
    turned[:, 1:] += np.einsum("ati,ta->ti", axes_per_s, vectors[:, 0])[:, None]
    return turned.reshape(states.shape)


def to_utc_us(readings_us: np.ndarray, system: str) -> np.ndarray:
    """The UTC of the readings of a clock that keeps one of TIME_SYSTEMS."""
    if system == "UTC" or not len(readings_us):
        return readings_us
    if system == "UT1":
        return readings_us - whole_us(_times(readings_us).dut1)
    ahead_s = _AHEAD_OF_TAI_S[system]
    if system == "TDB":
        from skyfield.timelib import tdb_minus_tt

        ahead_s += tdb_minus_tt(UNIX_EPOCH_JD + readings_us / _DAY_US)
    tai_us = readings_us - whole_us(ahead_s)
    return tai_us - _tai_minus_utc_us(tai_us - _tai_minus_utc_us(tai_us))


def _tai_minus_utc_us(utc_us: Any) -> np.ndarray:
    scale = timescale()
    leaps = np.searchsorted((scale.leap_dates - UNIX_EPOCH_JD) * _DAY_US, utc_us, "right")
    return whole_us(np.append(scale.leap_offsets[0] - 1, scale.leap_offsets)[leaps])


def _inertial_rotations(times_us: np.ndarray, frame: str, epoch_us: int | None) -> np.ndarray:
    from skyfield import framelib

    hour, into_us = np.divmod(times_us, _HOUR_US)
    hours = np.union1d(hour, hour + 1)
    times = _times(hours * _HOUR_US)
    own = _INERTIAL[frame](times if epoch_us is None else _times(np.array([epoch_us])), framelib)
    hourly = np.moveaxis(_teme(times), -1, 0) @ own.transpose()
    place, share = np.searchsorted(hours, hour), (into_us / _HOUR_US)[:, None, None]
    return hourly[place] * (1 - share) + hourly[place + 1] * share


def _teme(times: Any) -> np.ndarray:
    from skyfield.sgp4lib import TEME

    return TEME.rotation_at(times)


def _polar_motion_rad(times_us: np.ndarray) -> np.ndarray:
    """The small rotation from ITRF to PEF, as [time, 3]."""
    x, y = pole_arcsec(_UNIX_EPOCH_MJD + times_us / _DAY_US)
    return -np.radians(np.column_stack([y, x, 0 * x]) / 3600)


def _times(utc_us: np.ndarray) -> Any:
    days, rest_us = np.divmod(utc_us, _DAY_US)
    return timescale().utc(1970, 1, 1 + days, 0, 0, rest_us / 1e6)
