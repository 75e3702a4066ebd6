"""How a column's header says that its times are written, and times that are plain numbers."""

import re
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from decimal import Decimal

from .text import quote
from .times import ANY_ORDER, UTC_NAMES, parse_time

# In a header, what may follow the name of a time with no brackets: release_utc, Start CET.
ZONE_PATTERN = "(?:utcg?|gmt|z|local|[ecmp][sd]t|[cew]es?t|[bijk]st|msk)(?:[+-][0-9:]+)?"

_MEANS_UTC = re.compile(
    rf"(iso[ -]?(8601|ym?d)?|y{{4}}[-/:]mm[-/:]dd[t hms:.]*)?"
    rf"[ ,]*({'|'.join(UTC_NAMES)}|utcgregorian)?"
)
_DAYS = re.compile(r"(\d{5,7})(?:[.,](\d+))?", re.ASCII)
_SCIENTIFIC = re.compile(r"\d\.\d+e\+?0*\d", re.ASCII | re.IGNORECASE)
_EXCEL_ORIGIN = datetime(1899, 12, 30, tzinfo=UTC)
_MJD_ORIGIN, _MJD_ORIGIN_JD = datetime(1858, 11, 17, tzinfo=UTC), 2_400_000.5
_GMAT_ORIGIN = datetime(1941, 1, 5, 12, tzinfo=UTC)
# Under GMAT's headers, a date before this year is in GMAT's count. That holds until 2064.
_FIRST_USUAL_MJD_YEAR = 1982
# The precision of a Julian Date that was held as a float.
_JULIAN_FLOAT_ERROR_S = 5e-5
# The years 1990 to 2049. A larger number is more likely a Modified Julian Date.
_EXCEL_SERIALS = range(32_874, 54_789)

TimeParser = Callable[[str], datetime]


def time_parser(unit: str, orders: frozenset[str] = ANY_ORDER) -> TimeParser | None:
    """What reads the cells under a header with this unit, or None if they are not in UTC.

    `orders` holds the orders of day, month and year that the file's dates allow.
    """
    if _MEANS_UTC.fullmatch(unit.lower()):
        return lambda text: _excel_serial(text) or parse_time(text, orders)
    return _NAMED_FORMATS.get(unit.lower())


def _excel_serial(text: str) -> datetime | None:
    parts = _DAYS.fullmatch(text)
    return _days_after(_EXCEL_ORIGIN, text) if parts and int(parts[1]) in _EXCEL_SERIALS else None


def _days_after(origin: datetime, text: str, less_days: float = 0) -> datetime:
    if _SCIENTIFIC.fullmatch(text):
        text = f"{Decimal(text):f}"
    if not (parts := _DAYS.fullmatch(text)):
        raise ValueError(f"{quote(text)} is not a number of days")
    seconds = float(Decimal(text.replace(",", ".")) - Decimal(less_days)) * 86_400
    if not 0 <= seconds < 1e10:
        raise ValueError(f"{quote(text)} is not a date of these centuries")
    # Seven decimals of a day cannot tell milliseconds, so 13:00 would come out as 13:00:00.003.
    decimals = len(parts[2] or "")
    rounded = round(seconds, 3 if decimals > 7 else 0)
    is_finer = decimals > 9 and abs(seconds - rounded) > _JULIAN_FLOAT_ERROR_S
    return parse_time(origin + timedelta(seconds=seconds if is_finer else rounded))


def _gmat_julian(text: str) -> datetime:
    """GMAT's Modified Julian Dates count from 1941, and so are 29,999.5 below the usual ones."""
    usual = _days_after(_MJD_ORIGIN, text)
    return usual if usual.year >= _FIRST_USUAL_MJD_YEAR else _days_after(_GMAT_ORIGIN, text)


def _day_of_year_first(text: str) -> datetime:
    """Such as 117/26 12:00:00.000, with two digits or four for the year."""
    if not (parts := re.fullmatch(r"(\d{1,3})/(\d\d|\d{4})( .*)?", text, re.ASCII)):
        return parse_time(text)
    day, year, clock = parts.groups("")
    return parse_time(f"{parse_time(f'1 Jan {year}').year}-{day:0>3}{clock}")


# STK's and GMAT's names for their other ways of writing UTC, and the usual ones.
_NAMED_FORMATS: dict[str, TimeParser] = {
    **dict.fromkeys(("utcj", "utcjfour"), _day_of_year_first),
    **dict.fromkeys(("jdate", "jd"), lambda text: _days_after(_MJD_ORIGIN, text, _MJD_ORIGIN_JD)),
    **dict.fromkeys(("modjdate", "mjd"), lambda text: _days_after(_MJD_ORIGIN, text)),
    **dict.fromkeys(("utc-mjd", "utcmjd", "utcmodjulian"), _gmat_julian),
    "dd/mm/yyyy": lambda text: parse_time(text, frozenset({"dmy"})),
    "mm/dd/yyyy": lambda text: parse_time(text, frozenset({"mdy"})),
}
