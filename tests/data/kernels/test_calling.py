"""A kernel gives what the same function gives in plain Python."""

from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numba import TypingError

from lightpass.data.kernels.compiling import allocation_free
from lightpass.data.kernels.records import Int32, Record


class Mixed(NamedTuple):
    whole: int
    real: float
    flag: bool


class Row(Record):
    small: Int32
    real: float


@allocation_free
def echo(mixed, pair):
    return pair[1], Mixed(mixed.whole, pair[0], not mixed.flag), (mixed.real,)


@allocation_free
def weighted(table):
    total = 0.0
    for row in range(table.shape[0]):
        for column in range(table.shape[1]):
            total += table[row, column] * (row + 10 * column)
    return total


@allocation_free
def copy_small(source, rows):
    rows[-1].real = source.small


@allocation_free
def refuse(number):
    if number:
        raise ValueError("no")


@allocation_free
def allocate():
    return np.zeros(3).sum()


@given(st.integers(-(2**63), 2**63 - 1), st.floats(allow_nan=False), st.booleans())
def test_numbers_come_back_whole_and_of_their_own_type(whole, real, flag):
    arguments = Mixed(whole, real, flag), (real, whole)
    assert repr(echo(*arguments)) == repr(echo.__wrapped__(*arguments))


def test_numpys_numbers_are_taken_too():
    found = echo(Mixed(np.int8(-3), np.float32(0.5), np.True_), (np.float64(2), np.uint16(7)))
    assert repr(found) == repr((7, Mixed(-3, 2.0, False), (0.5,)))


@pytest.mark.parametrize("dtype", [np.float64, np.int16])
def test_arrays_of_any_layout_are_read_in_place(dtype):
    table = np.arange(24, dtype=dtype).reshape(4, 6)
    views = [table, table.T, table[::-1, 1::2], table[:0], table[:, :1], table.T.copy()]
    views.append(np.broadcast_to(table[0], (3, 6)))
    assert [weighted(view) for view in views] == [weighted.__wrapped__(view) for view in views]


def test_records_are_shared_with_the_caller():
    rows = Row.zeros(3)
    rows["small"] = 4, -5, 6
    assert copy_small(rows[1], rows) is None
    assert rows["real"].tolist() == [0, 0, -5]


def test_a_kernels_exception_is_not_lost():
    refuse(0)
    with pytest.raises(ValueError, match="no"):
        refuse(1)


def test_what_cannot_run_is_refused():
    with pytest.raises(TypeError, match="cannot take a list"):
        weighted([[1.0]])
    with pytest.raises(TypingError, match="zeros"):
        allocate()
