"""A Prefect server on loopback, for as long as `serve` runs.

Prefect reads its address once, on import, so this module must not import it.
"""

import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx

from ...data import InputError, LightpassError
from ...data.messages import log
from . import prefect_home

_HOST, _USUAL_PORT = "127.0.0.1", 4200
_START_TIMEOUT_S, _STOP_TIMEOUT_S = 300, 20


@contextmanager
def named_or_local_server(port: int | None) -> Iterator[str]:
    """Yield the address of the UI of PREFECT_API_URL's server, starting one if there is none."""
    if url := os.environ.get("PREFECT_API_URL"):
        yield url.rstrip("/").removesuffix("/api")
        return
    port = _free_port(port)
    address, log_path = f"http://{_HOST}:{port}", prefect_home() / "server.log"
    os.environ["PREFECT_API_URL"] = f"{address}/api"
    os.environ.setdefault("PREFECT_UI_STATIC_DIRECTORY", str(prefect_home() / "ui"))
    log.info("Starting a Prefect server. Its log is %s", log_path)
    for name in {"SIGTERM", "SIGHUP"} & set(signal.Signals.__members__):
        if signal.getsignal(signal.Signals[name]) != signal.SIG_IGN:  # as under nohup
            signal.signal(signal.Signals[name], lambda *_: sys.exit(0))
    command = [
        sys.executable,
        "-m",
        "prefect",
        "server",
        "start",
        "--host",
        _HOST,
        "--port",
        str(port),
    ]
    with log_path.open("wb") as output:
        # In a session of its own it outlives Ctrl-C, and so can record how the runs ended.
        server = subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stdout=output, stderr=output, start_new_session=True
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
    for port in [chosen] if chosen else [_USUAL_PORT, 0]:
        with suppress(OSError), socket.create_server((_HOST, port)) as listener:
            return listener.getsockname()[1]
    raise InputError(f"--port {chosen}: is in use, or is not open to this user")


def _await_health(server: subprocess.Popen[bytes], address: str, log_path: Path) -> None:
    deadline_s = time.monotonic() + _START_TIMEOUT_S
    while server.poll() is None and time.monotonic() < deadline_s:
        with suppress(httpx.TransportError):
            if httpx.get(f"{address}/api/health", trust_env=False).is_success:
                return
        time.sleep(0.25)
    raise LightpassError(f"the Prefect server did not start; see {log_path}")
