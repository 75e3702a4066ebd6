"""Angles as people write them: 67.857, 67,857° N, S33°09'04", 67:51:25.6 or 675126N."""

import re

from .text import quote

NORTH_SOUTH = ("north", "south")
EAST_WEST = ("east", "west")

# No angle reaches a thousand degrees, so a comma or a point is always the decimal mark.
_NUMBER = r"\d+(?:[.,]\d*)?|[.,]\d+"
_DECIMAL = re.compile(rf"[+-]?(?:{_NUMBER})e[+-]?\d\d?", re.ASCII | re.IGNORECASE)
_SEXAGESIMAL = re.compile(
    rf"""(?P<sign>[+-])?\ ?(?P<degrees>{_NUMBER})
    (?:\ ?(?:°|deg(?:rees?)?|d)
      |(?:\ ?(?:°|deg(?:rees?)?|d|:)\ ?|[ -])(?P<minutes>{_NUMBER})
        (?:\ ?(?:'|min|m)
          |(?:\ ?(?:'|min|m|:)\ ?|[ -])(?P<seconds>{_NUMBER})\ ?(?:"|''|sec)?
        )?
    )?""",
    re.VERBOSE | re.ASCII | re.IGNORECASE,
)
_LETTERED_SECONDS = re.compile(rf"(\dm ?(?:{_NUMBER}))(s)(?![a-z]{{2}})", re.IGNORECASE)
_HEMISPHERE = r"north(?:ern)?|south(?:ern)?|east(?:ern)?|west(?:ern)?|[nsew]"
_HEMISPHERE_FIRST = re.compile(rf"(?P<side>{_HEMISPHERE})\.? ?(?P<angle>[\d+-].*)", re.IGNORECASE)
_HEMISPHERE_LAST = re.compile(rf"(?P<angle>.*?) ?(?P<side>{_HEMISPHERE})\.?", re.IGNORECASE)
_WKT_POINT = re.compile(r"POINT ?Z? ?\(( *\S+ \S+(?: \S+)? *)\)", re.IGNORECASE)
_LETTERED_PAIRS = (
    re.compile(r"([^NSEW]+[NSEW])[ ,;/]*([^NSEW]+[NSEW])"),
    re.compile(r"([NSEW][^NSEW]+?)[ ,;/]*([NSEW][^NSEW]+)"),
)
_PLAIN_SYMBOLS = str.maketrans(
    dict.fromkeys("\u00ba\u02da", "°")
    | dict.fromkeys("\u2032\u2019\u2018\u00b4`", "'")
    | dict.fromkeys("\u2033\u201d\u201c", '"')
    | dict.fromkeys("\u2212\u2013", "-")
    | {chr(code + 0xFEE0): chr(code) for code in range(0x21, 0x7F)}  # full-width characters
)


def hemisphere_sign(text: str, hemispheres: tuple[str, str]) -> int | None:
    """1 for the first hemisphere's letter or name, -1 for the second's, and else None."""
    for sign, name in zip((1, -1), hemispheres, strict=True):
        if text.lower().rstrip(".") in (name[0], name, f"{name}ern"):
            return sign
    return None


def parse_angle(text: str, hemispheres: tuple[str, str] | None = None, counted: int = 1) -> float:
    """Signed degrees. Raises ValueError with the cause.

    `counted` is -1 under a header such as "Longitude (W)", where a bare number is west or south.
    """
    try:
        angle, side = _split_hemisphere(" ".join(text[:100].translate(_PLAIN_SYMBOLS).split()))
        if not side:
            degrees = _degrees(angle)
            if counted < 0 and degrees < 0:
                raise ValueError("is negative under a header that names the south or the west")
            return counted * degrees
        if not (sign := hemispheres and hemisphere_sign(side, hemispheres)):
            raise ValueError(f"cannot lie in the hemisphere {side.upper()}")
        degrees = _degrees(_unpacked(angle, 2 if hemispheres == NORTH_SOUTH else 3))
        if angle.startswith("-" if sign > 0 else "+"):
            raise ValueError("has a sign that contradicts its hemisphere")
        return sign * abs(degrees)
    except ValueError as error:
        raise ValueError(f"{quote(text)} {error}") from None


def split_position(text: str, latitude_first: bool | None) -> list[str]:
    """The longitude, the latitude and maybe the height in one cell. Raises ValueError.

    The order comes from WKT or from hemisphere letters, and else from `latitude_first`.
    """
    if point := _WKT_POINT.fullmatch(text):
        return point[1].split()
    for pattern in _LETTERED_PAIRS:
        if pair := pattern.fullmatch(text):
            first, second = pair.groups()
            return [second, first] if re.search("[NS]", first) else [first, second]
    parts = re.split(r" *[;/] *|, +", text.strip("()[] "))
    if len(parts) == 1:
        parts = re.split("[ ,]", parts[0]) if "." in text else parts[0].split()
    if len(parts) != 2:
        raise ValueError(f"{quote(text)} is not a latitude and a longitude")
    if latitude_first is None:
        raise ValueError(f'{quote(text)} could be in either order; call the column "lat, lon"')
    return parts[::-1] if latitude_first else parts


def _split_hemisphere(text: str) -> tuple[str, str]:
    if lettered := _LETTERED_SECONDS.search(text):  # as in 33d09m04s
        if lettered[2] == "S" and lettered.end() == len(text) and text[0].isdigit():
            raise ValueError('ends in an S that could mean seconds or south; write " for seconds')
        text = _LETTERED_SECONDS.sub(r'\1"', text)
    parts = _HEMISPHERE_FIRST.fullmatch(text) or (
        None if _SEXAGESIMAL.fullmatch(text) else _HEMISPHERE_LAST.fullmatch(text)
    )
    return (parts["angle"], parts["side"]) if parts else (text, "")


def _unpacked(angle: str, degree_digits: int) -> str:
    """Charts and GPS receivers run the parts together, as DDMMSS or DDMM.MMM."""
    parts = re.fullmatch(rf"(\d{{{degree_digits}}})(\d\d)(\d\d)?([.,]\d+)?", angle, re.ASCII)
    return " ".join(filter(None, parts.groups()[:3])) + (parts[4] or "") if parts else angle


def _degrees(text: str) -> float:
    if _DECIMAL.fullmatch(text):
        return float(text.replace(",", "."))
    if not (parts := _SEXAGESIMAL.fullmatch(text)):
        raise ValueError("is not an angle such as 67.857 or 67°51'26\" N")
    given = filter(None, parts.group("degrees", "minutes", "seconds"))
    numbers = [float(number.replace(",", ".")) for number in given]
    if any(number % 1 and any(numbers[at + 1 :]) for at, number in enumerate(numbers)):
        raise ValueError("has a fraction before its last part")
    # Rounding can give 60 seconds exactly.
    if any(number > 60 for number in numbers[1:]):
        raise ValueError("has over 60 minutes or seconds")
    size = sum(number / 60**at for at, number in enumerate(numbers))
    return -size if parts["sign"] == "-" else size
