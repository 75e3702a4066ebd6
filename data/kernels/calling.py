"""How Python calls a kernel: with a row of 8-byte words, and room for another in return.

Arguments are numbers, arrays, records and tuples of these, and results are numbers and tuples.
`entry.py` makes the other side.
"""

import ctypes
import struct
from collections.abc import Hashable, Iterator
from typing import Any

import numpy as np

ENTRY_NAME = "enter"
_Entry = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_char_p, ctypes.c_char_p)  # releases the GIL


def flatten(value: Any, words: list[int | float]) -> Hashable:
    """Add the value's words. Return its kind, which is all that the machine code depends on."""
    if isinstance(value, np.ndarray):
        words.append(id(value))  # its address: the kernel reads the shape and data from there
        flags = value.flags
        return value.dtype, value.ndim, flags.c_contiguous, flags.writeable
    if isinstance(value, tuple):
        return getattr(value, "_fields", None), *[flatten(part, words) for part in value]
    if isinstance(value, np.void):
        words.append(np.frombuffer(value, np.uint8).ctypes.data)
        return value.dtype
    for kind, accepted in _NUMBERS:
        if isinstance(value, accepted):
            words.append(kind(value))
            return kind
    raise TypeError(f"a kernel cannot take a {type(value).__name__}")


_NUMBERS = (float, (float, np.floating)), (bool, (bool, np.bool_)), (int, (int, np.integer))


class Call:
    """Calls the code at `address` with words like `words`, for a result shaped like `blank`."""

    def __init__(self, name: str, address: int, words: list[int | float], blank: Any) -> None:
        returned: list[int | float] = []
        flatten(() if blank is None else blank, returned)
        self._name, self._entry, self._blank = name, _Entry(address), blank
        self._given, self._returned = _row_like(words), _row_like(returned)

    def __call__(self, words: list[int | float]) -> Any:
        room = ctypes.create_string_buffer(self._returned.size)
        if self._entry(self._given.pack(*words), room):
            raise RuntimeError(f"the kernel {self._name} raised an exception")
        if self._blank is not None:
            return _filled(self._blank, iter(self._returned.unpack(room)))


def _row_like(words: list[int | float]) -> struct.Struct:
    return struct.Struct("".join("d" if isinstance(word, float) else "q" for word in words))


def _filled(blank: Any, words: Iterator[int | float]) -> Any:
    if isinstance(blank, tuple):
        return tuple.__new__(type(blank), [_filled(part, words) for part in blank])
    return type(blank)(next(words))
