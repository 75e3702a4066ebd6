"""Angles as people write them."""

import pytest
from astropy.coordinates import Angle
from hypothesis import given
from hypothesis import strategies as st

from lightpass.data.reading.angles import EAST_WEST, NORTH_SOUTH, parse_angle

SOUTH = -(33 + 9 / 60 + 3.6 / 3600)


@pytest.mark.parametrize(
    "text",
    [
        *("-33.151", "-33,151", "\u221233.151°", "33.151S", "33,151° S", "S 33.151", "s33.151"),
        *("33.151 deg South", "-33.151 S", "-3.3151e1", "33°09'03.6\"S", "S33°9'3,6''"),
        *("33º 09\u2032 03.6\u2033 S", "-33:09:03.6", "33 09 03.6 S", "33-09-03.6S", "33°09.06'S"),
        *("-33d09m03.6s", "33d09m03.6sS", "33d 09m 03.6s S", "330903.6S", "3309.06 S"),
    ],
)
def test_spellings(text):
    assert parse_angle(text, NORTH_SOUTH) == pytest.approx(SOUTH, abs=1e-12)


@given(st.floats(-180, 180), st.sampled_from(["dms", ":", " ", "°'\""]))
def test_what_astropy_writes(degrees, marks):
    text = Angle(degrees, "deg").to_string(sep=marks, precision=5)
    assert parse_angle(str(text), EAST_WEST) == pytest.approx(degrees, abs=1e-8)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("-33 N", "contradicts"),
        ("+33 S", "contradicts"),
        ("33 W", "cannot lie in the hemisphere W"),
        ("33 O", "is not an angle"),
        ("N 33 S", "is not an angle"),
        ("33.15, 70.66", "is not an angle"),
        ("33.15 20", "fraction before"),
        ("33- 9 4", "is not an angle"),
        ("33 75", "over 60"),
        ("33d09m04S", "seconds or south"),
        ("nan", "is not an angle"),
    ],
)
def test_refusals(text, cause):
    with pytest.raises(ValueError, match=cause):
        parse_angle(text, NORTH_SOUTH)
