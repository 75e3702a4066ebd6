"""Which part of a horizon an ephemeris covers."""

from datetime import datetime, timedelta
from typing import NamedTuple

from ...data.messages import count
from ...data.reading.times import format_time
from .ephemeris import Ephemeris, to_time, to_us


class Coverage(NamedTuple):
    """The columns of the satellites table."""

    status: str
    reason: str
    usable_from: datetime | None = None
    usable_until: datetime | None = None


def coverage(ephemeris: Ephemeris, start: datetime, hours: float) -> Coverage:
    start_us, end_us = to_us(start), to_us(start + timedelta(hours=hours))
    spans_us = ephemeris.between(start_us, end_us).spans_us
    if spans_us == [(start_us, end_us)]:
        return Coverage("active", "")
    reason = f"its ephemeris covers {describe_span(ephemeris)}"
    if not spans_us:
        return Coverage("excluded", reason)
    first_us, last_us = spans_us[0][0], spans_us[-1][1]
    return Coverage(
        "partial",
        reason,
        to_time(first_us) if first_us > start_us else None,
        to_time(last_us) if last_us < end_us else None,
    )


def describe_span(ephemeris: Ephemeris) -> str:
    spans_us = ephemeris.spans_us
    first, last = (format_time(to_time(edge)) for edge in (spans_us[0][0], spans_us[-1][1]))
    gaps = f", with {count(len(spans_us) - 1, 'gap')}" if len(spans_us) > 1 else ""
    return f"{first} to {last}{gaps}"
