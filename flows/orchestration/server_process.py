"""The process of a local Prefect server, which ends when the command that started it does."""

import os
import runpy
import sys

from ..children import exit_with_parent

HOST = "127.0.0.1"


def _run_embedded(port: int) -> None:
    """The API alone, with no UI and no scheduler."""
    # Prefect starts its own embedded server so. Its services call `create_app` too, and would
    # build a second app, UI and all, if these were given to it as arguments.
    os.environ.update(
        PREFECT_SERVER_UI_ENABLED="0", PREFECT__SERVER_EPHEMERAL="1", PREFECT__SERVER_FINAL="1"
    )
    import uvicorn

    app = "prefect.server.api.server:create_app"
    uvicorn.run(app, factory=True, host=HOST, port=port, log_level="error", lifespan="on")


def _run_full(port: int) -> None:
    sys.argv[1:] = ["server", "start", f"--host={HOST}", f"--port={port}"]
    runpy.run_module("prefect", run_name="__main__")


if __name__ == "__main__":
    exit_with_parent()
    kind, port = sys.argv[1:]
    {"embedded": _run_embedded, "full": _run_full}[kind](int(port))
