"""Settings that suit a command's own process, and that a library must leave to its caller."""

import atexit
import gc
import os
import sys


def tune_process() -> None:
    """Call it before numpy, Arrow and pydantic load."""
    # Nothing here does large matrix work, and idle BLAS threads burn CPU time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Or pydantic would look through every installed package for plugins, such as telemetry.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
    # Arrow's own allocator has Linux clear large blocks, which adds a tenth to `windows`.
    if sys.platform == "linux":
        os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    # The libraries make many objects that last, and looking them over for garbage, while they
    # load and again at exit, takes a tenth of a short command.
    gc.set_threshold(2_000_000)
    atexit.register(gc.freeze)
