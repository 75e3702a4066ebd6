import pytest

from lightpass.data.reading.numerals import NumberStyle, number_style, parse_number


@pytest.mark.parametrize(
    ("text", "number"),
    [
        ("1234.5", 1234.5),
        ("1234,5", 1234.5),
        ("1,234.5", 1234.5),
        ("1.234,5", 1234.5),
        ("1 234,5", 1234.5),
        ("1'234.5", 1234.5),
        ("1,234,567", 1234567),
        ("0,125", 0.125),
        ("\u2212.5E-3", -0.0005),
    ],
)
def test_plain_numbers_need_no_style(text, number):
    assert parse_number(text, NumberStyle(None)) == number


@pytest.mark.parametrize("text", ["nan", "inf", "1e999", "1_000", "1,23,4", "1.2.3", "", "\u0663"])
def test_refusals(text):
    with pytest.raises(ValueError, match=r"not a number|too large"):
        parse_number(text, NumberStyle())


@pytest.mark.parametrize(
    ("others", "usual", "number"),
    [([], ",", 1.234), (["2,5"], ".", 1.234), (["2.5"], ",", 1234), (["1,000,000"], ",", 1234)],
)
def test_the_rest_of_the_file_settles_a_lone_mark(others, usual, number):
    assert parse_number("1,234", number_style(["1,234", *others], usual)) == number


@pytest.mark.parametrize("others", [[], ["2.5", "2,5"]])
def test_an_unsettled_mark_is_an_error(others):
    with pytest.raises(ValueError, match="ambiguous"):
        parse_number("1,234", number_style(others, "."))
