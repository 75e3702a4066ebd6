"""What a kernel's fingerprint does and does not depend on."""

import pytest

from lightpass.data.kernels.fingerprints import fingerprint

SOURCE = """
import math, types
from enum import IntEnum
from typing import NamedTuple
import numpy as np
from lightpass.data.kernels.compiling import allocation_free, inline

class Kind(IntEnum):
    LOW = 1

class Pair(NamedTuple):
    first: int
    second: int = 2

SCALE, UNUSED, ORIGIN, TABLE = 3.0, 4, Pair(5, 6), np.zeros(5000)
TABLE[2500] = 7
settings = types.ModuleType("settings")
settings.LIMIT, settings.SPARE = 8, 9

def adding(amount):
    @inline
    def add(number):
        return number + amount
    return add

add = adding(10)

@inline
def callee(index, offset=11):
    return SCALE * TABLE[index] + offset + ORIGIN.first + math.sqrt(12) + add(settings.LIMIT)

@allocation_free
def caller():
    return callee(Kind.LOW) + Pair(0).first + ORIGIN.caller
"""


def fingerprint_of(source):
    namespace = {"__name__": "toy"}
    exec(source, namespace)
    return fingerprint(namespace["caller"])


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("LOW = 1", "LOW = 0"),
        ("first: int\n    second", "second: int\n    first"),
        ("int = 2", "int = 0"),
        ("3.0", "3"),
        ("Pair(5, 6)", "Pair(0, 6)"),
        ("] = 7", "] = 0"),
        ("= 8, 9", "= 0, 9"),
        ("adding(10)", "adding(0)"),
        ("offset=11", "offset=0"),
        ("sqrt(12)", "sqrt(13)"),
        ("sqrt(12)", "cos(12)"),
        ("number + amount", "number - amount"),
        ("@inline\ndef callee", "@allocation_free\ndef callee"),
    ],
)
def test_it_changes_with_whatever_is_compiled_in(old, new):
    assert fingerprint_of(SOURCE.replace(old, new)) != fingerprint_of(SOURCE)


@pytest.mark.parametrize(
    ("old", "new"), [("3.0, 4", "3.0, 0"), ("8, 9", "8, 0"), ("add = ", "# A comment.\nadd = ")]
)
def test_it_ignores_the_rest(old, new):
    changed = SOURCE.replace(old, new)
    assert changed != SOURCE
    assert fingerprint_of(changed) == fingerprint_of(SOURCE)
