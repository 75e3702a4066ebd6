"""Settings that suit a command's own process, and that a library must leave to its caller."""

import atexit
import gc
import os


def tune_process() -> None:
    """Call it before numpy and pydantic load."""
    # Nothing here does large matrix work, and idle BLAS threads burn CPU time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Or pydantic would look through every installed package for plugins, such as telemetry.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
    # The libraries make many objects that last, and looking them over for garbage, while they
    # load and again at exit, takes a tenth of a short command.
    gc.set_threshold(2_000_000)
    atexit.register(gc.freeze)
