"""Decoding text that is not UTF-8. A guess is always reported, with a word that it gave."""

import os
import re

from ..errors import InputError
from ..messages import warn

ENCODING_VARIABLE = "LIGHTPASS_ENCODING"

_MIXED = "UTF-8 with some cp1252"
_DECLARED = re.compile(rb"""\s*<\?xml[^>]{0,99}encoding\s*=\s*["'](?!utf)([\w.-]{1,40})""", re.I)
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
# Korean has spaces between words; Chinese has none.
_SPACED = re.compile(rb"[\xa1-\xfe] [\xb0-\xc8]")
_SAMPLE_BYTES = 2**20


def decode_legacy(content: bytes, source: str, first_odd_byte: int) -> str:
    """Decode by the code page that the file or the user names, or else by a guess."""
    declared = _DECLARED.match(content)
    named = declared[1].decode() if declared else os.environ.get(ENCODING_VARIABLE)
    first = max(0, first_odd_byte - _SAMPLE_BYTES)
    encoding = named or _guess(content[first : first + 2 * _SAMPLE_BYTES])
    try:
        text = _decode(content, encoding)
    except (LookupError, ValueError):
        raise InputError(
            f"{source}: is neither UTF-8 nor {encoding}. Save it as UTF-8, or name its code page"
            f" in {ENCODING_VARIABLE}"
        ) from None
    if not named and (word := re.search(r"\w{0,20}[^\0-\xa0]{1,20}\w{0,20}", text)):
        line = len(content[: first_odd_byte + 1].splitlines())
        warn(
            f"{source}, line {line}: not UTF-8, so read as {encoding}, which gives {word[0]!r}."
            f" If that is wrong, name the code page in {ENCODING_VARIABLE}."
        )
    return text


def _decode(content: bytes, encoding: str) -> str:
    if encoding != _MIXED:
        return content.decode(encoding)
    text = content.decode(errors="surrogateescape")
    return _STRAY_BYTE.sub(lambda byte: bytes([ord(byte[0]) - 0xDC00]).decode("cp1252"), text)


def _guess(sample: bytes) -> str:
    as_utf8 = sample.decode(errors="surrogateescape")
    if 3 * len(_STRAY_BYTE.findall(as_utf8)) <= len(re.findall(r"[^\0-\x7f]", as_utf8)):
        return _MIXED
    # Western text has an accent here and there. Whole words of high bytes are another script.
    if not re.search(rb"[\xa1-\xff]{3}|(?:[\x81-\x9f][\x40-\x7e\x80-\xfc]){2}[\x81-\x9f]", sample):
        return "mac-roman" if re.search(rb"[\x81\x8d\x8f\x90\x9d]", sample) else "cp1252"
    words = b" ".join(re.findall(rb"[\x80-\x9f\xa1-\xff][\x40-\xff]*", sample))
    if not re.search(rb"[\x80-\x95\x98-\xa7\xa9\xaa\xac-\xb7\xba\xbc-\xbf]", words):
        return "cp1251"  # only Cyrillic letters and their punctuation
    # Statistical detectors need more text than a few names, so go by each code's byte ranges.
    if re.search(rb"[\x81-\x9f]", words):
        return "cp932"
    if re.fullmatch(rb"(?:[\xb0-\xc8][\xa1-\xfe]|[ -~])+", words) and _SPACED.search(sample):
        return "cp949"
    return "gb18030"
