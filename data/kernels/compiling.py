"""Compiling kernels with numba, once per installation.

Kernels are serial and release the GIL, so callers run them on threads of their own. numba's
`parallel=True` can abort the process when Prefect calls it from several threads.
"""

import hashlib
import os
import re
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba.core import config, event

from ..messages import log

Function = TypeVar("Function", bound=Callable[..., Any])

_RELATIVE_IMPORT = re.compile(r"^from (\.+)([\w.]+) import", re.MULTILINE)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, or that makes arrays."""
    return _compile(function)


def allocation_free(function: Function) -> Function:
    """Compile a function that makes no arrays, and so need not count references to them."""
    return _compile(function, _nrt=False)


def inline(function: Function) -> Function:
    """Compile a small `allocation_free` function into its callers."""
    return _compile(function, _nrt=False, forceinline=True)


def _compile(function: Function, **options: Any) -> Function:
    # numba notices edits only to a kernel's own file. Naming the cache folder after that file and
    # all it imports keeps callers from running a stale callee.
    folder = _cache_root() / _source_digest(Path(function.__code__.co_filename))
    settings: Any = config
    previous, settings.CACHE_DIR = settings.CACHE_DIR, str(folder)
    try:
        decorate = numba.njit(
            cache=True, nogil=True, error_model="numpy", fastmath={"contract"}, **options
        )
        return cast(Function, decorate(function))
    finally:
        settings.CACHE_DIR = previous


@cache
def _cache_root() -> Path:
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    places = [Path(chosen)] if chosen else []
    places += [Path(__file__).parent / "__pycache__", platformdirs.user_cache_path("lightpass")]
    for place in places:
        try:
            (place / "kernels").mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=place / "kernels").close()
        except OSError:
            continue
        return place / "kernels"
    log.warning("No folder can keep compiled kernels. Set NUMBA_CACHE_DIR to a writable one.")
    return Path(tempfile.mkdtemp(prefix="lightpass-kernels-"))


@cache
def _source_digest(module: Path) -> str:
    """A digest of a module and of what it imports from its own folder, directly or not."""
    source = module.read_text(encoding="utf-8")
    digest = hashlib.sha256(Path(__file__).read_bytes() + source.encode())
    for dots, name in _RELATIVE_IMPORT.findall(source):
        imported = module.parents[len(dots) - 1].joinpath(*name.split(".")).with_suffix(".py")
        if not name.startswith("data.") and imported.is_file():
            digest.update(_source_digest(imported).encode())
    return digest.hexdigest()[:16]


class _CompileNotice(event.Listener):
    """Explains the wait, the first time that a folder's kernels are not in the cache."""

    def __init__(self) -> None:
        self.announced: set[str] = set()

    def on_start(self, event: Any) -> None:
        package, _, module = event.data["dispatcher"].py_func.__module__.partition(".")
        folder = module.partition(".")[0]
        if package == "lightpass" and folder not in self.announced:
            self.announced.add(folder)
            log.info("Compiling the %s kernels. This happens once per installation.", folder)

    def on_end(self, event: Any) -> None:
        pass


event.register("numba:compile", _CompileNotice())
