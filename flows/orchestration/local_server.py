"""A Prefect server on loopback: a full one for `serve`, and an embedded one for a single run.

Prefect reads its address once, on import, so this module must not import it.
"""

import atexit
import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress

import httpx
from filelock import FileLock

from ...data.errors import InputError, LightpassError
from ...data.files import replace_file
from ...data.messages import log
from . import prefect_home, server_process
from .server_process import HOST

_USUAL_PORT = 4200
_STOP_TIMEOUT_S = 20
# The server of a `serve` that has just been killed takes a moment to let go of its port.
_PORT_TIMEOUT_S = 5
_DATABASE_NAME = "prefect.db"
_LOG_NAMES = {"full": "server.log", "embedded": "embedded-server.log"}


def choose_server(port: int | None) -> int | None:
    """Unless PREFECT_API_URL names a server, point it at a free local port, and return that."""
    if os.environ.get("PREFECT_API_URL"):
        return None
    port = _free_port(port)
    os.environ["PREFECT_API_URL"] = f"http://{HOST}:{port}/api"
    os.environ.setdefault("PREFECT_UI_STATIC_DIRECTORY", str(prefect_home() / "ui"))
    return port


@contextmanager
def chosen_server(port: int | None) -> Iterator[str]:
    """Yield the address of the server's UI. With a port, the server is ours to start and stop."""
    address = os.environ["PREFECT_API_URL"].rstrip("/").removesuffix("/api")
    if port is None:
        yield address
        return
    log.info("Starting a Prefect server. Its log is %s", prefect_home() / _LOG_NAMES["full"])
    # SIGBREAK is what Windows sends for Ctrl-Break, and when a console is closed.
    for name in {"SIGTERM", "SIGHUP", "SIGBREAK"} & set(signal.Signals.__members__):
        if signal.getsignal(signal.Signals[name]) != signal.SIG_IGN:  # as under nohup
            signal.signal(signal.Signals[name], lambda *_: sys.exit(0))
    server = _start("full", port, {})
    try:
        yield address
    finally:
        _stop(server)


def start_embedded_server(settings: Mapping[str, str]) -> str:
    """Start a server that lasts as long as this process, and return the address of its API.

    Prefect's own embedded server is left running when a signal ends the process that started it.
    """
    port = _try_port(0)
    atexit.register(_stop, _start("embedded", port, settings))
    return f"http://{HOST}:{port}/api"


def _start(kind: str, port: int, settings: Mapping[str, str]) -> subprocess.Popen[bytes]:
    """A first start that is cut short can leave half a database, on which all later ones fail."""
    home = prefect_home()
    unfinished = home / "first-start-unfinished"
    # Two first starts at once would both try to build the database.
    with FileLock(home / "start.lock"):
        is_suspect = unfinished.exists()
        if not (home / _DATABASE_NAME).exists():
            unfinished.touch()
        try:
            server = _launch(kind, port, settings)
        except LightpassError:
            if not is_suspect:
                raise
            log.info("Building Prefect's database again, as its first start was cut short.")
            for path in list(home.glob(f"{_DATABASE_NAME}*")):
                replace_file(path, path.with_name(f"unfinished-{path.name}"))
            server = _launch(kind, port, settings)
        unfinished.unlink(missing_ok=True)
    return server


def _launch(kind: str, port: int, settings: Mapping[str, str]) -> subprocess.Popen[bytes]:
    log_path = prefect_home() / _LOG_NAMES[kind]
    with log_path.open("wb") as output:
        # In a process group of its own it outlives Ctrl-C, and so can record how the runs ended.
        # Windows and POSIX each ignore the other's way of asking for that.
        server = subprocess.Popen(
            [sys.executable, "-P", "-m", server_process.__name__, kind, str(port)],
            stdin=subprocess.PIPE,
            stdout=output,
            stderr=output,
            env={**os.environ, **settings, "PYTHONIOENCODING": "utf-8"},
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
    try:
        if not _becomes_healthy(server, port):
            raise LightpassError(f"the Prefect server did not start; see {log_path}")
    except BaseException:
        _stop(server)
        raise
    return server


def _stop(server: subprocess.Popen[bytes]) -> None:
    with server:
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
    with socket.create_server((HOST, port)) as listener:
        return listener.getsockname()[1]


def _becomes_healthy(server: subprocess.Popen[bytes], port: int) -> bool:
    timeout_s = float(os.environ["PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS"])
    deadline_s = time.monotonic() + timeout_s
    with httpx.Client(trust_env=False) as client:
        while server.poll() is None and time.monotonic() < deadline_s:
            with suppress(httpx.TransportError):
                if client.get(f"http://{HOST}:{port}/api/health").is_success:
                    return True
            time.sleep(0.1)
    return False
