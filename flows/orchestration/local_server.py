"""A Prefect server on loopback, for as long as `serve` runs.

Prefect reads its address once, on import, so this module must not import it.
"""

import os
import runpy
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx

from ...data.errors import InputError, LightpassError
from ...data.messages import log
from ..children import exit_with_parent
from . import prefect_home

_HOST, _USUAL_PORT = "127.0.0.1", 4200
_START_TIMEOUT_S, _STOP_TIMEOUT_S = 300, 20
# The server of a `serve` that has just been killed takes a moment to let go of its port.
_PORT_TIMEOUT_S = 5


def choose_server(port: int | None) -> int | None:
    """Unless PREFECT_API_URL names a server, point it at a free local port, and return that."""
    if os.environ.get("PREFECT_API_URL"):
        return None
    port = _free_port(port)
    os.environ["PREFECT_API_URL"] = f"http://{_HOST}:{port}/api"
    os.environ.setdefault("PREFECT_UI_STATIC_DIRECTORY", str(prefect_home() / "ui"))
    return port


@contextmanager
def chosen_server(port: int | None) -> Iterator[str]:
    """Yield the address of the server's UI. With a port, the server is ours to start and stop."""
    address = os.environ["PREFECT_API_URL"].rstrip("/").removesuffix("/api")
    if port is None:
        yield address
        return
    log_path = prefect_home() / "server.log"
    log.info("Starting a Prefect server. Its log is %s", log_path)
    for name in {"SIGTERM", "SIGHUP"} & set(signal.Signals.__members__):
        if signal.getsignal(signal.Signals[name]) != signal.SIG_IGN:  # as under nohup
            signal.signal(signal.Signals[name], lambda *_: sys.exit(0))
    command = [sys.executable, "-m", __name__, "server", "start", f"--host={_HOST}"]
    with log_path.open("wb") as output:
        # In a session of its own it outlives Ctrl-C, and so can record how the runs ended.
        server = subprocess.Popen(
            [*command, f"--port={port}"],
            stdin=subprocess.PIPE,
            stdout=output,
            stderr=output,
            start_new_session=True,
        )
    try:
        _await_health(server, address, log_path)
        yield address
    finally:
        server.terminate()
        try:
            server.wait(_STOP_TIMEOUT_S)
        except subprocess.TimeoutExpired:
            server.kill()


def _free_port(chosen: int | None) -> int:
    deadline_s = time.monotonic() + _PORT_TIMEOUT_S
    while time.monotonic() < deadline_s:
        with suppress(OSError):
            return _try_port(chosen or _USUAL_PORT)
        time.sleep(0.1)
    if chosen:
        raise InputError(f"--port {chosen}: is in use, or is not open to this user")
    return _try_port(0)


def _try_port(port: int) -> int:
    with socket.create_server((_HOST, port)) as listener:
        return listener.getsockname()[1]


def _await_health(server: subprocess.Popen[bytes], address: str, log_path: Path) -> None:
    deadline_s = time.monotonic() + _START_TIMEOUT_S
    while server.poll() is None and time.monotonic() < deadline_s:
        with suppress(httpx.TransportError):
            if httpx.get(f"{address}/api/health", trust_env=False).is_success:
                return
        time.sleep(0.25)
    raise LightpassError(f"the Prefect server did not start; see {log_path}")


if __name__ == "__main__":
    exit_with_parent()
    runpy.run_module("prefect", run_name="__main__")
