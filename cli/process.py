"""Settings that suit a command's own process, and that a library must leave to its caller."""

import atexit
import ctypes
import gc
import os
import sys
from collections.abc import Callable

# glibc's mallopt: M_MMAP_THRESHOLD, M_TRIM_THRESHOLD and M_ARENA_MAX.
_HEAP_SETTINGS = {-3: 32 * 2**20, -1: 64 * 2**20, -8: 1}


def tune_process() -> None:
    """Call it before numpy and Arrow load."""
    # Nothing here does large matrix work, and idle BLAS threads burn CPU time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Or pydantic would look through every installed package for plugins, such as telemetry.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
    # The libraries make many objects that last, and looking them over for garbage, while they
    # load and again at exit, takes a tenth of a short command.
    gc.set_threshold(2_000_000)
    atexit.register(gc.freeze)
    # The system must clear each page that it hands out. With one heap for numpy, Arrow and all
    # threads, which keeps what they free, a search asks for far fewer.
    if sys.platform == "linux" and hasattr(libc := ctypes.CDLL(None), "gnu_get_libc_version"):
        os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
        for setting, value in _HEAP_SETTINGS.items():
            libc.mallopt(setting, value)


def call_with_roomy_stack(work: Callable[[], object]) -> None:
    """Python maps its stack 16 kB at a time, and unmaps each piece as soon as it leaves it.

    It does so thousands of times while the libraries load, unless a frame has claimed a large one.
    """
    work()


call_with_roomy_stack.__code__ = call_with_roomy_stack.__code__.replace(co_stacksize=2**16)
