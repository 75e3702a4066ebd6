"""Compiling kernels with numba, once per installation.

Kernels are serial and release the GIL, so callers run them on threads of their own. numba's
`parallel=True` can abort the process when Prefect calls it from several threads.
"""

import threading
from collections.abc import Callable, Hashable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import cache, cached_property, update_wrapper
from pathlib import Path
from typing import Any, TypeVar, cast

from ..messages import log
from .cache import Code, keep_code, load_code, place_of, read_code, source_digest
from .calling import Call, flatten

Function = TypeVar("Function", bound=Callable[..., Any])
Watcher = Callable[[], AbstractContextManager[object]]

_ONE_AT_A_TIME = threading.RLock()
_watchers: list[Watcher] = []


def allocation_free(function: Function) -> Function:
    """Compile a function. It can make no arrays, and so need not count references to them."""
    return cast(Function, _Compiled(function, inlined=False))


def inline(function: Function) -> Function:
    """Compile a small `allocation_free` function into its callers."""
    return cast(Function, _Compiled(function, inlined=True))


@contextmanager
def around_compiling(watcher: Watcher) -> Iterator[None]:
    """Meanwhile, a kernel that any thread must compile is compiled inside `with watcher()`."""
    _watchers.append(watcher)
    try:
        yield
    finally:
        _watchers.remove(watcher)


class _Compiled:
    """A function that Python and compiled code can both call."""

    def __init__(self, function: Callable[..., Any], inlined: bool) -> None:
        update_wrapper(self, function)
        self._function, self._inlined = function, inlined
        self._source = source_digest(Path(function.__code__.co_filename))
        self._calls: dict[Hashable, Call] = {}

    def __call__(self, *arguments: Any) -> Any:
        words: list[int | float] = []
        kinds = flatten(arguments, words)
        if (call := self._calls.get(kinds)) is None:
            with _ONE_AT_A_TIME:
                if kinds not in self._calls:
                    object_file, blank = self._code(kinds, arguments)
                    name, address = self._function.__name__, load_code(object_file)
                    self._calls[kinds] = Call(name, address, words, blank)
            call = self._calls[kinds]
        return call(words)

    def _code(self, kinds: Hashable, arguments: tuple[Any, ...]) -> Code:
        _, folder, *_, module = self._function.__module__.split(".")
        path = place_of(f"{module}.{self._function.__name__}", self._source, kinds)
        if code := read_code(path):
            return code
        with ExitStack() as watching:
            for watcher in list(_watchers):
                watching.enter_context(watcher())
            _announce(folder)
            from .entry import compile_entry

            code = compile_entry(self._linked, arguments)
            keep_code(code, path)
        return code

    @cached_property
    def _linked(self) -> Any:
        from .linking import LinkedFunction

        return LinkedFunction(self._function, self._inlined)

    @property
    def _numba_type_(self) -> Any:
        return self._linked._numba_type_


@cache
def _announce(folder: str) -> None:
    log.info("Compiling the %s kernels. This happens once per installation.", folder)
