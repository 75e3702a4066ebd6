"""Kernels' machine code, kept on disk and loaded without importing numba, which is slow to."""

import hashlib
import os
import pickle
import re
import tempfile
from collections.abc import Hashable
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import platformdirs

from ..files import atomic_path
from ..messages import log
from .calling import ENTRY_NAME

# An object file, and a blank of its result.
Code = tuple[bytes, Any]

_RELATIVE_IMPORT = re.compile(r"^from (\.+)([\w.]+) import", re.MULTILINE)


def any_compiled() -> bool:
    return any(_root().iterdir())


@cache
def source_digest(module: Path) -> str:
    """A digest of a module and of what it imports from its own folder, directly or not."""
    source = module.read_text(encoding="utf-8")
    digest = hashlib.sha256(_own_source() + source.encode())
    for dots, name in _RELATIVE_IMPORT.findall(source):
        imported = module.parents[len(dots) - 1].joinpath(*name.split(".")).with_suffix(".py")
        if not name.startswith("data.") and imported.is_file():
            digest.update(source_digest(imported).encode())
    return digest.hexdigest()


def place_of(name: str, source: str, kinds: Hashable) -> Path:
    key = hashlib.sha256(repr((source, kinds, _compiler_and_processor())).encode())
    return _root() / f"{name}-{key.hexdigest()[:24]}.kernel"


def read_code(path: Path) -> Code | None:
    """None if it is missing, or damaged: running it then could end in anything."""
    with suppress(OSError):
        content = path.read_bytes()
        if hashlib.sha256(content[32:]).digest() == content[:32]:
            return pickle.loads(content[32:])
    return None


def keep_code(code: Code, path: Path) -> None:
    content = pickle.dumps(code)
    with atomic_path(path) as partial:
        partial.write_bytes(hashlib.sha256(content).digest() + content)


def load_code(object_file: bytes) -> int:
    """The address of its entry. It stays in memory for as long as the process."""
    llvm = _llvm()
    machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(jit=True)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
    engine.add_object_file(llvm.ObjectFileRef.from_data(object_file))
    engine.finalize_object()
    address = engine.get_function_address(ENTRY_NAME)
    engine.detach()
    return address


@cache
def _llvm() -> Any:
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    return llvm


@cache
def _compiler_and_processor() -> tuple[Any, ...]:
    """A shared folder may serve machines of several kinds."""
    llvm = _llvm()
    settings = {name: value for name, value in os.environ.items() if name.startswith("NUMBA_")}
    settings.pop("NUMBA_CACHE_DIR", None)
    processor = llvm.get_process_triple(), llvm.get_host_cpu_name()
    with suppress(RuntimeError):  # LLVM cannot list them on every system
        processor += (llvm.get_host_cpu_features().flatten(),)
    return version("numba"), sorted(settings.items()), processor


@cache
def _own_source() -> bytes:
    return b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))


@cache
def _root() -> Path:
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
