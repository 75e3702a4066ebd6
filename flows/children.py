"""Processes that must not outlive the one that started them."""

import os
import threading


def exit_with_parent() -> None:
    """Watch standard input, a pipe that closes however the parent ends, even by `kill -9`."""
    # On Windows, a library that is being loaded (scipy's OpenBLAS) waits for any read of standard
    # input to end. So the pipe moves to another descriptor, and the null device takes its place.
    pipe, null = os.dup(0), os.open(os.devnull, os.O_RDONLY)
    os.dup2(null, 0)
    os.close(null)

    def watch() -> None:
        os.read(pipe, 1)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
