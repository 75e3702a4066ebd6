"""UT1 and the pole, from the IERS table that astropy-iers-data installs. Nothing is downloaded.

The table runs from 1973 to about a year after that package's date. Outside it, the nearest day's
values hold, as in astropy.
"""

from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

# The character columns of finals2000A.all, as its ReadMe gives them.
_MJD, _POLE_X_ARCSEC, _POLE_Y_ARCSEC = slice(7, 15), slice(18, 27), slice(37, 46)
_UT1_FLAG, _UT1_MINUS_UTC_S = 57, slice(58, 68)


@cache
def timescale() -> Any:
    """A skyfield time scale with this table's UT1 and leap seconds, in place of its older ones."""
    from skyfield.data.iers import build_timescale_arrays
    from skyfield.timelib import Timescale

    daily_tt, delta_t_s, *leaps = build_timescale_arrays(_column(_MJD), _column(_UT1_MINUS_UTC_S))
    return Timescale(lambda tt: np.interp(tt, daily_tt, delta_t_s), *leaps)


def pole_arcsec(utc_mjd: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The x and y of polar motion."""
    days, x, y = _pole_table()
    return np.interp(utc_mjd, days, x), np.interp(utc_mjd, days, y)


@cache
def _pole_table() -> list[np.ndarray]:
    return [_column(columns) for columns in (_MJD, _POLE_X_ARCSEC, _POLE_Y_ARCSEC)]


def _column(columns: slice) -> np.ndarray:
    text = np.ascontiguousarray(_characters()[:, columns])
    return text.view(f"S{text.shape[1]}").ravel().astype(float)


@cache
def _characters() -> np.ndarray:
    """The days that have values, as [day, character]. astropy's own reader takes far longer."""
    from astropy_iers_data import IERS_A_FILE

    width = _UT1_MINUS_UTC_S.stop
    lines = np.array(Path(IERS_A_FILE).read_bytes().splitlines(), f"S{width}")
    characters = lines.view("S1").reshape(-1, width)
    return characters[np.isin(characters[:, _UT1_FLAG], [b"I", b"P"])]  # measured or predicted
