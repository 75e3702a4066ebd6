"""The units of data and time that a header or cell may name. Bits and bytes are never guessed."""

import re

_PREFIXES = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9, "t": 10**12, "p": 10**15}
_PREFIXES |= {"ki": 2**10, "mi": 2**20, "gi": 2**30, "ti": 2**40, "pi": 2**50}
_PREFIXES |= {"kilo": 10**3, "mega": 10**6, "giga": 10**9, "tera": 10**12, "peta": 10**15}
_UNIT = re.compile(rf"({'|'.join(_PREFIXES)})[ _-]?(bits?|bytes?|b)", re.IGNORECASE | re.ASCII)
_PER_SECOND = re.compile(r"(.+?)(?: ?/ ?|[ _]?per[ _]?|[ _]|p)s(?:ec|econd)?", re.IGNORECASE)

# In a header, what counts as a unit when it is not in brackets: volume_gbit, Rate in Mbps.
UNIT_PATTERN = rf"(?:{'|'.join(_PREFIXES)})[ _-]?b(?:its?|ytes?)?(?:[ _/]*(?:per|p)?[ _]?s[a-z]*)?"
_WITH_UNIT = re.compile(rf"(.*\d) ?({UNIT_PATTERN})", re.IGNORECASE)

_SECONDS_PER_UNIT = {"s|secs?|seconds?": 1, "ms|milliseconds?": 1e-3, "mins?|minutes?": 60}
_SECONDS_PER_UNIT |= {"h|hrs?|hours?": 3600}
TIME_UNIT_PATTERN = "|".join(_SECONDS_PER_UNIT)
_WITH_TIME_UNIT = re.compile(rf"(.*\d) ?({TIME_UNIT_PATTERN})", re.IGNORECASE)


def split_time_unit(cell: str) -> tuple[str, str]:
    """The cell "2 min" is ("2", "min"), and "2" is ("2", "")."""
    parts = _WITH_TIME_UNIT.fullmatch(cell[:100])
    return (parts[1], parts[2]) if parts else (cell, "")


def seconds_per_unit(unit: str) -> float:
    for spellings, seconds in _SECONDS_PER_UNIT.items():
        if re.fullmatch(spellings, unit, re.IGNORECASE):
            return seconds
    raise ValueError("must name a unit of time: s, ms, min or h")


def split_unit(cell: str) -> tuple[str, str]:
    """The cell "40 GB" is ("40", "GB"), and "40" is ("40", "")."""
    parts = _WITH_UNIT.fullmatch(cell[:100])
    return (parts[1], parts[2]) if parts else (cell, "")


def gbit_per_unit(unit: str) -> float:
    """Raises ValueError unless the unit is plainly one of bits or of bytes."""
    parts = _UNIT.fullmatch(unit)
    if not parts:
        raise ValueError("must name a unit of data, as in volume_gbit or Volume (GB)")
    prefix, base = parts.groups()
    # A bare b means bits only where the header's case can be trusted, as in Gb.
    if base == "b" and not prefix[:1].isupper():
        raise ValueError(f"could be bits or bytes; write {prefix}bit or {prefix}byte")
    bits = 8 if base == "B" or base.lower().startswith("byte") else 1
    return bits * _PREFIXES[prefix.lower()] / 1e9


def gbps_per_unit(unit: str) -> float:
    # In any one case, gbps is the common spelling of bits. GBps takes care to say bytes.
    if unit.lower().endswith("bps") and not unit.endswith("Bps"):
        unit = f"{unit[:-3]}bit/s"
    parts = _PER_SECOND.fullmatch(unit)
    if not (parts and _UNIT.fullmatch(parts[1])):
        raise ValueError("must name a unit of data rate, as in rate_gbps or Rate (Mbit/s)")
    return gbit_per_unit(parts[1])
