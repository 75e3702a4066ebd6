"""Catalogue numbers, which are the ids of real satellites."""

import re

from .text import quote

# Alpha-5 writes the ten-thousands from 10 to 33 as a letter, leaving out I and O.
ALPHA5_DIGITS = "0123456789ABCDEFGHJKLMNPQRSTUVWXYZ"

_PLAIN_NUMBER = re.compile(r"(-?)0*([0-9]{1,9})(?:\.0+)?")  # MATLAB counts down from -1
_ALPHA5_NUMBER = re.compile(f"[{ALPHA5_DIGITS}][0-9]{{4}}")


def catalogue_id(text: str) -> str:
    """A catalogue number in plain decimal, from one with padding or in Alpha-5."""
    text = text.strip()
    if plain := _PLAIN_NUMBER.fullmatch(text):
        return plain[1] + plain[2]
    if _ALPHA5_NUMBER.fullmatch(text):
        return f"{ALPHA5_DIGITS.index(text[0])}{text[1:]}"
    raise ValueError(f"{quote(text)} is not a catalogue number of up to nine digits")


def legible_id(text: str) -> str:
    try:
        return catalogue_id(text)
    except ValueError:
        return ""
