"""Declaring kernels, which numba compiles on first use and keeps in its cache.

Kernels are serial and release the GIL, so callers run them on threads of their own. numba's
`parallel=True` can abort the process when Prefect calls it from several threads.
numba takes a while to import, so nothing imports it until a kernel is called.
"""

import os
import threading
from collections.abc import Callable, Hashable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from functools import cache, wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np

from ..files import file_digest
from ..messages import log
from . import cache as folders
from .fingerprints import fingerprint

Function = TypeVar("Function", bound=Callable[..., Any])
Watcher = Callable[[], AbstractContextManager[object]]

# In checked mode a bad index raises IndexError, and kernels run their `if CHECKED:` assertions.
CHECKED: bool = os.environ.get("LIGHTPASS_CHECKED") == "1"

_OPTIONS: dict[str, Any] = {
    "boundscheck": CHECKED,
    "error_model": "numpy",
    "fastmath": {"contract"},
    # numba's switch for code that allocates nothing, as `register_jitable` documents it.
    # Otherwise each call counts references to every array in its tuples, and plans a third slower.
    "_nrt": False,
    "no_cfunc_wrapper": True,  # nothing calls kernels from C
}

_ONE_AT_A_TIME = threading.RLock()
_watchers: list[Watcher] = []
_pending_registrations: list[Callable[[], object]] = []


def allocation_free(function: Function) -> Function:
    """Declare a kernel. It works in arrays that its caller made, and makes none of its own."""
    return _declare(function, _OPTIONS)


def inline(function: Function) -> Function:
    """Declare a small kernel that is compiled into its callers, along with all that it calls."""
    return _declare(function, _OPTIONS | {"forceinline": True})


def out_of_line(function: Function) -> Function:
    """Declare a large kernel that even an `inline` one only calls, which saves time compiling."""
    return _declare(function, _OPTIONS | {"forceinline": False})


@contextmanager
def around_compiling(watcher: Watcher) -> Iterator[None]:
    """Within this block, whenever any thread compiles a kernel, it does so in `with watcher()`."""
    _watchers.append(watcher)
    try:
        yield
    finally:
        _watchers.remove(watcher)


def before_compiling(register: Callable[[], object]) -> None:
    """Put off a call to `numba.extending` until numba is needed."""
    _pending_registrations.append(register)


def _declare(function: Function, options: Any) -> Function:
    by_types: dict[Hashable, Callable[..., Any]] = {}

    @wraps(function)
    def kernel(*arguments: Any) -> Any:
        types = _type_key(arguments)
        if types not in by_types:
            with _ONE_AT_A_TIME:
                if types not in by_types:
                    folder = _cache_folder(kernel, types)
                    by_types[types] = _load_or_compile(function, arguments, folder)
        return by_types[types](*arguments)

    def register() -> None:
        from numba.extending import overload

        # In compiled code, a call to `kernel` is a call to `function`.
        overload(kernel, jit_options=options, strict=False)(lambda *_, **__: function)

    before_compiling(register)
    vars(kernel)["jit_options"] = options  # for `fingerprint`
    return cast(Function, kernel)


def _type_key(value: Any) -> Hashable:
    """Equal for values that numba compiles alike. `numba.typeof` is too slow for every call."""
    if isinstance(value, np.ndarray):
        flags = value.flags
        layout = "C" if flags.c_contiguous else "F" if flags.f_contiguous else "A"
        return value.dtype, value.ndim, layout, flags.writeable
    if isinstance(value, tuple):
        return type(value), getattr(value, "_fields", None), *map(_type_key, value)
    if isinstance(value, int | float | np.generic):
        return np.asarray(value).dtype
    raise TypeError(f"a kernel cannot take a {type(value).__name__}")


def _cache_folder(kernel: Any, types: Hashable) -> Path | None:
    # numba itself tells kernels apart by their file's path and content.
    path = Path(kernel.__wrapped__.__code__.co_filename)
    key = path, path.is_file() and file_digest(path), fingerprint(kernel), types
    return folders.folder_for(f"{path.stem}.{kernel.__name__}", key)


def _load_or_compile(
    function: Callable[..., Any], arguments: tuple[Any, ...], folder: Path | None
) -> Callable[..., Any]:
    """numba's dispatcher for these arguments. If the cache fails, it is compiled without one."""
    import numba

    while _pending_registrations:
        _pending_registrations.pop()()
    signature = tuple(map(numba.typeof, arguments))
    if folder and folders.is_intact(folder):
        with suppress(OSError):
            dispatcher = _caching_dispatcher(function, folder)
            dispatcher.compile(signature)
            folders.mark_used(folder)
            return dispatcher

    with ExitStack() as watching:
        for watcher in list(_watchers):
            watching.enter_context(watcher())
        _announce_compiling(function.__module__.removeprefix("lightpass.").partition(".")[0])
        dispatcher = numba.njit(function, nogil=True, **_OPTIONS)
        try:
            if folder is None:
                raise OSError("no folder is writable")
            folders.clear(folder)
            dispatcher = _caching_dispatcher(function, folder)
            dispatcher.compile(signature)
            folders.seal(folder)
        except OSError as error:
            _warn_not_cached(error.strerror or str(error))
            dispatcher.compile(signature)  # at no cost, if only the saving failed
    return dispatcher


def _caching_dispatcher(function: Callable[..., Any], folder: Path) -> Any:
    """numba reads its cache settings as it decorates, so other code keeps the user's own."""
    import numba

    config: Any = numba.config  # pyright: ignore[reportPrivateImportUsage]
    previous = config.CACHE_DIR, config.CACHE_LOCATOR_CLASSES
    # With its other locators numba would fall back on a folder whose code may be stale.
    config.CACHE_DIR, config.CACHE_LOCATOR_CLASSES = str(folder), "UserProvidedCacheLocator"
    try:
        return numba.njit(function, cache=True, nogil=True, **_OPTIONS)
    except RuntimeError as error:
        raise OSError("its folder is not writable") from error
    finally:
        config.CACHE_DIR, config.CACHE_LOCATOR_CLASSES = previous


@cache
def _announce_compiling(package: str) -> None:
    log.info("Compiling the %s kernels. This happens once per installation.", package)


@cache
def _warn_not_cached(cause: str) -> None:
    log.warning(
        "Compiled kernels cannot be kept for the next run: %s. "
        "Set NUMBA_CACHE_DIR to a writable folder with room to spare.",
        cause,
    )
