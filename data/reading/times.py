"""Reading and printing times. Everything is UTC, whatever the machine's zone and locale."""

import calendar
import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime, timedelta

from ..microseconds import whole_us
from .text import plain_spaces, quote

YEARS = range(1900, 2200)

# The orders in which people write a date as three numbers.
ANY_ORDER = frozenset({"dmy", "mdy", "ymd"})

_MONTH_NAMES = (
    "january february march april may june july august september october november december"
)
_MONTHS = {
    name[:length]: number
    for number, name in enumerate(_MONTH_NAMES.split(), start=1)
    for length in (3, 4, len(name))
}
_ISO = re.compile(
    r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(\.\d{1,6})?(Z|[+-][01]\d:[0-5]\d)?|\d{8}T\d{4}(\d\d)?Z?",
    re.ASCII,
)
# STK's usual form has a short cut too, as its reports can hold millions.
_UTCG = re.compile(r"(\d\d?) (\w{3}) (\d{4}) (\d\d:\d\d:\d\d(?:\.\d{1,6})?)", re.ASCII)
_SPELLED = re.compile(
    r"""(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[,. ]+)?
    (?P<date>[\w ,./-]+?)
    (?:(?:t|_|-|,?\ (?:at\ )?)
        (?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)?
        \ ?(?:(?P<half>[ap])\.?m\.?)?
        \ ?(?P<zone>[a-z]+)?
        \ ?(?:(?P<sign>[+-])(?P<zone_hours>[01]?\d)(?::?(?P<zone_minutes>[0-5]\d))?)?
    |z)?""",
    re.VERBOSE | re.ASCII,
)
_ALL_COLONS = re.compile(r"^(\d{4}):(\d\d):(\d\d)[: ]")
UTC_NAMES = ("z", "utc", "utcg", "gmt", "ut")
_NOT_A_TIME = "is not a time such as 2026-04-27T12:00:00Z"


def parse_time(value: str | datetime, orders: frozenset[str] = ANY_ORDER) -> datetime:
    """A time in UTC; one with no zone is taken as UTC. Raises ValueError with the cause.

    `orders` holds the orders of day, month and year that the rest of the file allows.
    """
    if isinstance(value, datetime):
        return _in_utc(value)
    if _ISO.fullmatch(value):
        with suppress(ValueError):
            return _in_utc(datetime.fromisoformat(value))
    if (parts := _UTCG.fullmatch(value)) and (month := _MONTHS.get(parts[2].lower())):
        with suppress(ValueError):
            iso = f"{parts[3]}-{month:02}-{parts[1]:0>2} {parts[4]}"
            return _in_utc(datetime.fromisoformat(iso))
    try:
        readings = _readings(value)
    except ValueError as error:
        raise ValueError(f"{quote(value)} {error}") from None
    times = sorted({time for order, time in readings.items() if order in orders})
    if not times:
        raise ValueError(f"{quote(value)} has day and month in another order than the other dates")
    if len(times) > 1:
        raise ValueError(
            f"{quote(value)} is ambiguous: it could be {times[0]:%Y-%m-%d} or {times[1]:%Y-%m-%d}."
            " Write dates as year-month-day, with four digits for the year"
        )
    return times[0]


def date_orders(texts: Iterable[str]) -> frozenset[str]:
    """The orders that fit a file's dates: one 27/04/2026 settles what 01/05/2026 means."""
    orders = ANY_ORDER
    for text in texts:
        if re.match(r"\d\d?[./ -]+\d\d?[./ -]", text):
            with suppress(ValueError):
                orders = orders.intersection(_readings(text))
            if len(orders) == 1:
                break
    return orders


def format_time(time: datetime) -> str:
    return f"{time.astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}"


def _in_utc(time: datetime) -> datetime:
    if time.year not in YEARS:
        raise ValueError(f"is outside the years {YEARS[0]} to {YEARS[-1]}")
    return time.replace(tzinfo=UTC) if time.tzinfo is None else time.astimezone(UTC)


def _readings(text: str) -> dict[str, datetime]:
    """What the text means in each order in which it is a real time."""
    text = " ".join(plain_spaces(text[:200]).lower().split())
    parts = _SPELLED.fullmatch(_ALL_COLONS.sub(r"\1-\2-\3 ", text))
    if not parts:
        raise ValueError(_NOT_A_TIME)
    clock = _clock(parts)
    fields = re.findall(r"\d+|[a-z]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", parts["date"]))
    if all(field.isdigit() for field in fields) and len(fields) == 3 and len(fields[0]) <= 2:
        dates = {}
        for order in ANY_ORDER:
            with suppress(ValueError):
                dates[order] = _date(*(fields[order.index(letter)] for letter in "ymd"))
        if not dates:
            raise ValueError("is not a day of the calendar")
        return {order: date + clock for order, date in dates.items()}
    return dict.fromkeys(ANY_ORDER, _plain_date(fields) + clock)


def _plain_date(fields: list[str]) -> datetime:
    """A date whose year comes first, or whose month is a word."""
    match fields:
        case [digits] if len(digits) == 8 and digits.isdigit():
            return _date(digits[:4], digits[4:6], digits[6:])
        case [year, day] if len(year) == 4 and len(day) == 3 and (year + day).isdigit():
            if not 1 <= int(day) <= 365 + calendar.isleap(int(year)):
                raise ValueError("is not a day of the calendar")
            return _date(year, "1", "1") + timedelta(int(day) - 1)
        case [month, day, year] if month in _MONTHS:
            return _date(year, month, day)
        case [year, month, day] if len(year) == 4:
            return _date(year, month, day)
        case [day, month, year] if month in _MONTHS:
            return _date(year, month, day)
    raise ValueError(_NOT_A_TIME)


def _date(year: str, month: str, day: str) -> datetime:
    if not ((year + day).isdigit() and len(year) in (2, 4) and len(day) <= 2):
        raise ValueError(_NOT_A_TIME)
    full_year = int(year) if len(year) == 4 else four_digit_year(year)
    try:
        date = datetime(full_year, _MONTHS.get(month) or int(month[:9]), int(day), tzinfo=UTC)
    except ValueError:
        raise ValueError("is not a day of the calendar") from None
    return _in_utc(date)


def four_digit_year(two_digits: str) -> int:
    """As in a TLE, the years run from 1957."""
    return int(two_digits) + (2000 if int(two_digits) < 57 else 1900)


def _clock(parts: re.Match[str]) -> timedelta:
    """The time since the date's midnight in UTC."""
    if parts["zone"] and parts["zone"] not in UTC_NAMES:
        raise ValueError(
            f"is in the zone {parts['zone'].upper()}; write it in UTC, or with an offset (+02:00)"
        )
    hour, minute, second, zone_hours, zone_minutes = (
        int(parts[name] or 0) for name in ("hour", "minute", "second", "zone_hours", "zone_minutes")
    )
    if minute > 59 or second > 59 + (minute == 59) or (parts["half"] and not 1 <= hour <= 12):
        raise ValueError("has no valid time of day")
    if parts["half"]:
        hour = hour % 12 + (12 if parts["half"] == "p" else 0)
    microseconds = whole_us(float(f"0.{parts['fraction'] or 0}"))
    clock = timedelta(hours=hour, minutes=minute, seconds=second, microseconds=microseconds)
    if hour > 23 and clock != timedelta(days=1):
        raise ValueError("has no valid time of day")
    offset = timedelta(hours=zone_hours, minutes=zone_minutes)
    return clock + offset if parts["sign"] == "-" else clock - offset
