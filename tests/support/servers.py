"""Servers on loopback that tests start, ask and stop."""

import os
import signal
import socket
import subprocess
import time
from contextlib import contextmanager, suppress

import httpx

from support.scenarios import BIN


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def wait_for(condition, timeout_s=300):
    deadline_s = time.monotonic() + timeout_s
    while time.monotonic() < deadline_s:
        with suppress(httpx.TransportError):
            if result := condition():
                return result
        time.sleep(0.05)
    raise TimeoutError(f"waited {timeout_s} s for {condition}")


def environment(home, **settings):
    """This one, without any Prefect settings of the person running the tests."""
    inherited = {k: v for k, v in os.environ.items() if not k.startswith("PREFECT_")}
    return inherited | {
        "PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}",
        "DO_NOT_TRACK": "1",
        "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
        "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
        "PREFECT_HOME": str(home),
        **settings,
    }


@contextmanager
def running(command, log, **options):
    """A process in a group of its own, which is stopped whole when the block ends."""
    with log.open("w") as output:
        process = subprocess.Popen(
            [*map(str, command)], stdout=output, stderr=output, start_new_session=True, **options
        )
    try:
        yield process
    finally:
        process.terminate()
        with suppress(subprocess.TimeoutExpired):
            process.wait(40)
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()
        print(f"--- {log.name}\n{log.read_text()[-4000:]}")


class PrefectApi:
    def __init__(self, port, auth=None):
        self.url, self.auth = f"http://127.0.0.1:{port}/api", auth

    def is_up(self):
        return httpx.get(f"{self.url}/health", trust_env=False).is_success

    def post(self, path, **body):
        """The server answers 503 while SQLite is locked, and Prefect's own client tries again."""
        for _ in range(5):
            reply = httpx.post(
                f"{self.url}/{path}", json=body, auth=self.auth, trust_env=False, timeout=60
            )
            if reply.status_code != 503:
                break
            time.sleep(1)
        return reply.raise_for_status().json()

    def flow_runs(self, state):
        wanted = {"state": {"type": {"any_": [state]}}}
        return self.post("flow_runs/filter", flow_runs=wanted, sort="START_TIME_ASC")

    def of(self, flow_run, kind, **body):
        """A flow run's task_runs, artifacts or logs."""
        return self.post(
            f"{kind}/filter", **{kind: {"flow_run_id": {"any_": [flow_run["id"]]}}}, **body
        )


@contextmanager
def prefect_server(folder):
    """Yield the server's API, and the environment in which commands use it."""
    port = free_port()
    api, env = PrefectApi(port), environment(folder / "prefect")
    command = ["prefect", "server", "start", "--host", "127.0.0.1", "--port", port, "--no-ui"]
    with running(command, folder / "server.log", env=env):
        wait_for(api.is_up)
        yield api, env | {"PREFECT_API_URL": api.url}
