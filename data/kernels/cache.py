"""The folders in which numba caches kernels: one for each kernel, version and argument types.

numba runs whatever it finds in its cache, so a folder is used only while its checksum holds.
"""

import hashlib
import os
import shutil
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np
import platformdirs

from ..files import without_length_limit

# An installation fills about 50 folders, so this leaves room for several to share a cache.
MAX_FOLDERS = 500

_CHECKSUM_NAME = "checksum"


def any_compiled() -> bool:
    root = _root()
    return root is not None and any(root.glob(f"*/{_CHECKSUM_NAME}"))


def folder_for(name: str, key: object) -> Path | None:
    """Where the kernel `name` is cached, or None if no folder is writable.

    The `repr` of `key` must tell apart the versions of the kernel that one machine may compile.
    """
    if (root := _root()) is None:
        return None
    digest = hashlib.sha256(repr((key, _toolchain())).encode()).hexdigest()
    return root / f"{name}-{digest[:20]}"


def is_intact(folder: Path) -> bool:
    """Whether the folder holds exactly what it held when it was sealed."""
    try:
        return (folder / _CHECKSUM_NAME).read_bytes() == _checksum(folder)
    except OSError:
        return False


def clear(folder: Path) -> None:
    """Remove numba's files. The folders stay, as another process may be about to save there."""
    for path in folder.glob("*/*"):
        path.unlink(missing_ok=True)


def seal(folder: Path) -> None:
    """Record the checksum of what numba has just written, and drop the least recently used."""
    (folder / _CHECKSUM_NAME).write_bytes(_checksum(folder))
    mark_used(folder)
    with suppress(OSError):  # another process may be removing the same folders
        by_last_use = sorted(folder.parent.iterdir(), key=lambda path: path.stat().st_mtime)
        for unused in by_last_use[:-MAX_FOLDERS]:
            shutil.rmtree(unused, ignore_errors=True)


def mark_used(folder: Path) -> None:
    with suppress(OSError):
        os.utime(folder)


def _checksum(folder: Path) -> bytes:
    digest = hashlib.sha256()
    for path in sorted(folder.glob("*/*")):
        digest.update(path.name.encode() + path.read_bytes())
    return digest.digest()


@cache
def _toolchain() -> tuple[object, ...]:
    """What machine code depends on besides our source. Unlike machines may share a cache."""
    import llvmlite.binding as llvm
    import numba

    settings = {name: value for name, value in os.environ.items() if name.startswith("NUMBA_")}
    settings.pop("NUMBA_CACHE_DIR", None)
    processor = [llvm.get_process_triple(), llvm.get_host_cpu_name()]
    with suppress(RuntimeError):  # LLVM cannot list the features on every system
        processor.append(llvm.get_host_cpu_features().flatten())
    python = sys.version, getattr(sys, "abiflags", "")
    libraries = numba.__version__, llvm.llvm_version_info, np.__version__
    return python, libraries, sorted(settings.items()), processor


@cache
def _root() -> Path | None:
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    places = [Path(chosen).absolute()] if chosen else []
    places += [Path(__file__).parent / "__pycache__", platformdirs.user_cache_path("lightpass")]
    for place in places:
        root = without_length_limit(place / "lightpass-kernels")  # numba adds 180 characters
        with suppress(OSError):
            root.mkdir(parents=True, exist_ok=True)
            # On Windows, `tempfile` tries name after name in a folder that it may not write to.
            (probe := root / f"probe-{os.getpid()}").touch()
            probe.unlink(missing_ok=True)
            return root
    return None
