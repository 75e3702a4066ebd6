"""All that uses Prefect. Its settings are made here, as they must precede its import."""

import os
from pathlib import Path

import platformdirs

from ...data.proxies import bypass_proxy_for_loopback

_DEFAULTS = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
    "PREFECT_SERVER_ALLOW_EPHEMERAL_MODE": "true",
    # The first start builds a database, which outlasts Prefect's 20 s on a busy machine.
    "PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS": "300",
    # A home of our own leaves the database and profiles of any other Prefect untouched.
    "PREFECT_HOME": str(platformdirs.user_data_path("lightpass") / "prefect"),
}

for _name, _value in _DEFAULTS.items():
    os.environ.setdefault(_name, _value)
bypass_proxy_for_loopback(os.environ.get("PREFECT_API_URL", ""))


def prefect_home() -> Path:
    return Path(os.environ["PREFECT_HOME"]).expanduser()


prefect_home().mkdir(parents=True, exist_ok=True)


def silence_prefect() -> None:
    """Keep Prefect's own log off the terminal. The server still receives all of it."""
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    os.environ.setdefault("PREFECT_SERVER_LOGGING_LEVEL", "CRITICAL")
