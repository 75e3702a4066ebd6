import time
from contextlib import suppress
from datetime import UTC, datetime

import pytest
from astropy.time import Time
from hypothesis import given, settings
from hypothesis import strategies as st

from lightpass.data.reading.times import date_orders, parse_time
from support.readers import mangled

SPELLINGS = [
    "2026-04-27T15:04:05Z",
    "2026-04-27 15:04:05",
    "2026-04-27t15:04:05,000z",
    "2026-04-27T17:04:05+02:00",
    "2026-04-27 10:34:05 -0430",
    "2026-04-27 16:04:05 UTC+1",
    "20260427T150405Z",
    "2026-117T15:04:05",
    "2026/04/27 15:04:05",
    "2026/04/27-15:04:05",
    "27 Apr 2026 15:04:05.000",
    "27-APR-26 15:04:05",
    "April 27th, 2026 at 3:04:05 p.m.",
    "Mon, 27 Apr 2026 15:04:05 GMT",
    "27.04.2026 15:04:05",
    "4/27/2026 3:04:05 PM",
    "4/27/26 15:04:05",
]


@pytest.mark.parametrize("text", SPELLINGS)
def test_spellings(text):
    assert parse_time(text) == datetime(2026, 4, 27, 15, 4, 5, tzinfo=UTC)


@pytest.mark.parametrize(
    ("text", "iso"),
    [
        ("2026-04-27", "2026-04-27T00:00Z"),
        ("2026-04-27 24:00", "2026-04-28T00:00Z"),
        ("2016-12-31T23:59:60", "2017-01-01T00:00Z"),
        ("5/5/2026 12:30 AM", "2026-05-05T00:30Z"),
        ("5/5/2026 12:30 PM", "2026-05-05T12:30Z"),
        ("2026-04-27T00:00:00.1234567", "2026-04-27T00:00:00.123457Z"),
    ],
)
def test_edges(text, iso):
    assert parse_time(text) == datetime.fromisoformat(iso)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("01/02/2026 10:00", "ambiguous"),
        ("01.02.2026", "ambiguous"),
        ("26/04/27", "ambiguous"),
        ("2026-02-30", "not a day"),
        ("2026-366T00:00", "not a day"),
        ("2026-04-27 25:00", "time of day"),
        ("2026-04-27 13:00 PM", "time of day"),
        ("2026-04-27 12:00 EST", "zone EST"),
        ("0026-04-27T12:00:00", "outside the years"),
        ("46139.5", "not a time"),
        ("12:00", "not a time"),
    ],
)
def test_refusals(text, cause):
    with pytest.raises(ValueError, match=cause):
        parse_time(text)


def test_one_plain_date_settles_the_others():
    assert parse_time("01/05/2026", date_orders(["01/05/2026", "27/04/2026"])).month == 5
    assert parse_time("01/05/2026", date_orders(["04/27/2026"])).month == 1
    with pytest.raises(ValueError, match="another order"):
        parse_time("04/28/2026", date_orders(["27/04/2026", "04/28/2026"]))


def test_the_machines_zone_plays_no_part(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "XXX-9")
        time.tzset()
        hours = {parse_time(text).hour for text in SPELLINGS}
    time.tzset()
    assert hours == {15}


@given(st.datetimes(datetime(1975, 1, 1), datetime(2025, 1, 1)))  # noqa: DTZ001
def test_day_of_year_agrees_with_astropy(moment):
    year, day, clock = Time(moment, scale="tai", precision=6).yday.split(":", 2)
    assert parse_time(f"{year}-{day}T{clock}") == moment.replace(tzinfo=UTC)


@settings(max_examples=300)
@given(st.sampled_from(SPELLINGS).flatmap(mangled))
def test_any_text_gives_a_time_or_a_cause(content):
    with suppress(ValueError):
        assert parse_time(content.decode(errors="replace")).tzinfo == UTC
