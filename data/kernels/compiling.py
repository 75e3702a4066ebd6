"""Compiling kernels with numba, once per installation.

Kernels are serial and release the GIL, so callers run them on threads of their own. numba's
`parallel=True` can abort the process when Prefect calls it from several threads.
"""

import hashlib
import os
import re
import tempfile
import threading
from collections.abc import Callable
from functools import cache, cached_property, update_wrapper
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from llvmlite.binding import parse_assembly
from numba.core import config, event
from numba.core.caching import FunctionCache
from numba.core.runtime.nrt import rtsys

from ..messages import log
from .linking import LinkedFunction

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract"},
    "no_cfunc_wrapper": True,
}
_SETTING_THE_FOLDER = threading.Lock()
_RELATIVE_IMPORT = re.compile(r"^from (\.+)([\w.]+) import", re.MULTILINE)


def kernel(function: Function) -> Function:
    """Compile a function that makes arrays."""
    return _compile(function)


def allocation_free(function: Function) -> Function:
    """Compile a function that makes no arrays, and so need not count references to them."""
    return _compile(function, _nrt=False)


def inline(function: Function) -> Function:
    """Compile a small `allocation_free` function into its callers."""
    return _compile(function, _nrt=False, forceinline=True)


def any_compiled() -> bool:
    return any(_cache_root().iterdir())


def _compile(function: Function, **options: Any) -> Function:
    return cast(Function, _Compiled(function, options))


class _Compiled:
    """A function in two forms, each made on first use: one for Python, and one for compiled code.

    Most functions are never called from Python, and the second form is far quicker to make.
    """

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        update_wrapper(self, function)
        self._function, self._options = function, options | _OPTIONS
        # numba notices edits only to a kernel's own file. Naming the cache folder after that file
        # and all it imports keeps callers from running a stale callee.
        self._digest = _source_digest(Path(function.__code__.co_filename))

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        return self._for_python(*arguments, **named)

    @cached_property
    def _for_python(self) -> Any:
        dispatcher: Any = numba.njit(**self._options)(self._function)
        if self._options.get("_nrt", True):
            rtsys.initialize(dispatcher.targetctx)
        settings: Any = config
        with _SETTING_THE_FOLDER:
            previous, settings.CACHE_DIR = settings.CACHE_DIR, str(_cache_root() / self._digest)
            try:
                dispatcher._cache = _QuickCache(self._function)
            finally:
                settings.CACHE_DIR = previous
        return dispatcher

    @cached_property
    def _numba_type_(self) -> Any:
        # numba's type holds only a weak reference to its dispatcher.
        self._for_kernels = LinkedFunction(self._function, self._options)
        return numba.typeof(self._for_kernels)


class _QuickCache(FunctionCache):
    """Loads machine code without first loading the compiler, which takes half a second."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)

    def save_overload(self, sig: Any, data: Any) -> None:
        # numba would also keep the intermediate code, for other kernels to link to, and parse it
        # at each start. They link to the other form, so the entry point's name is enough.
        entry = data.fndesc.llvm_cpython_wrapper_name
        data.library._shared_module = parse_assembly(f'@"{entry}" = global i8 0')
        super().save_overload(sig, data._replace(type_annotation=""))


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
    digest = hashlib.sha256(_own_source() + source.encode())
    for dots, name in _RELATIVE_IMPORT.findall(source):
        imported = module.parents[len(dots) - 1].joinpath(*name.split(".")).with_suffix(".py")
        if not name.startswith("data.") and imported.is_file():
            digest.update(_source_digest(imported).encode())
    return digest.hexdigest()[:16]


@cache
def _own_source() -> bytes:
    return b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))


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
