"""A digest of everything that numba compiles into a kernel.

numba notices only a change to the kernel's own file. But the kernels that it calls, and the
constants and named tuples that any of them use, are in its machine code too, wherever they live.
These are digested as they are in memory, so an edit to anything else compiles nothing again.
"""

import hashlib
import re
from enum import EnumMeta
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from ..files import file_digest

_ADDRESS = re.compile(r" at 0x\w+")


def fingerprint(kernel: Any) -> str:
    """The digest of a function that `allocation_free` or `inline` returned."""
    reached, parts = [kernel], []
    for each in reached:  # the list grows as callees are found
        description, callees = _described_kernel(each)
        reached += [callee for callee in dict.fromkeys(callees) if callee not in reached]
        parts.append((description, [reached.index(callee) for callee in callees]))
    return hashlib.sha256(repr(parts).encode()).hexdigest()


@cache
def _described_kernel(kernel: Any) -> tuple[str, list[Any]]:
    """The kernel's own code and constants as text, and the kernels that it names."""
    function, callees = kernel.__wrapped__, []
    names = _names_in(function.__code__)
    used = {name: function.__globals__[name] for name in names if name in function.__globals__}
    enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
    parts = (kernel.jit_options, function.__code__, function.__defaults__, *enclosed, *used.items())
    return repr(_described(parts, names, callees)), callees


def _names_in(code: CodeType) -> list[str]:
    """The names of the globals and attributes that the code reads."""
    inner = [constant for constant in code.co_consts if isinstance(constant, CodeType)]
    return [*code.co_names, *(name for each in inner for name in _names_in(each))]


def _described(value: Any, names: list[str], callees: list[Any]) -> object:
    """The value as plain data, whose `repr` is the same in every process.

    Of a module, only the attributes in `names` count. A kernel is added to `callees`.
    """
    if isinstance(value, tuple):
        return getattr(value, "_fields", None), [_described(part, names, callees) for part in value]
    if isinstance(value, CodeType):
        constants = _described(value.co_consts, names, callees)
        return value.co_code, value.co_names, value.co_varnames, constants
    if isinstance(value, np.ndarray | np.generic):
        return value.dtype, value.shape, value.tolist()
    if isinstance(value, EnumMeta):
        return value.__members__
    if isinstance(value, type):
        return value, getattr(value, "_fields", None), getattr(value, "_field_defaults", None)
    if isinstance(value, ModuleType):
        if value.__name__.partition(".")[0] in ("math", "numpy"):  # their versions stand for them
            return value.__name__
        attributes = [(name, vars(value)[name]) for name in names if name in vars(value)]
        # Modules may hold one another, so a name is followed into a module only once.
        taken = [name for name, part in attributes if isinstance(part, ModuleType)]
        return _described(tuple(attributes), [name for name in names if name not in taken], callees)
    if hasattr(value, "jit_options"):
        callees.append(value)
        return "kernel"
    if isinstance(value, FunctionType):  # such as `prefetch`, whose file tells numba what it does
        path = Path(value.__code__.co_filename)
        return value.__qualname__, path.is_file() and file_digest(path)
    return _ADDRESS.sub("", repr(value))
