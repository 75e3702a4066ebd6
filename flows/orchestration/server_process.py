"""The process of a local Prefect server, which ends when the command that started it does."""

import runpy
import sys

from ..children import exit_with_parent

HOST = "127.0.0.1"


def _run_embedded(port: int) -> None:
    """The API alone, with no UI and no scheduler."""
    import uvicorn
    from prefect.server.api.server import create_app

    uvicorn.run(create_app(ephemeral=True, final=True), host=HOST, port=port, log_level="error")


def _run_full(port: int) -> None:
    sys.argv[1:] = ["server", "start", f"--host={HOST}", f"--port={port}"]
    runpy.run_module("prefect", run_name="__main__")


if __name__ == "__main__":
    exit_with_parent()
    kind, port = sys.argv[1:]
    {"embedded": _run_embedded, "full": _run_full}[kind](int(port))
