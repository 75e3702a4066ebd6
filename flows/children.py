"""Processes that must not outlive the one that started them."""

import os
import sys
import threading


def exit_with_parent() -> None:
    """Watch standard input, a pipe that closes however the parent ends, even by `kill -9`."""

    def watch() -> None:
        os.read(sys.stdin.fileno(), 1)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
