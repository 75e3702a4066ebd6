"""Flows on a real Prefect server."""

import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pandas as pd
import pytest

from lightpass.data.files import file_digest
from lightpass.flows import run_scenario
from support.scenarios import QUICK_FLAGS, lightpass, quick_demo
from support.servers import free_port, prefect_server, wait_for

STAGES = ["satellites", "windows", "statistics", "tasks", "schedule", "verify", "report"]


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with prefect_server(tmp_path_factory.mktemp("prefect")) as found:
        yield found


def tasks_of(api, state, count):
    """The latest flow run in that state, and its tasks, which the server records a little late."""
    flow_run = api.flow_runs(state)[-1]

    def ended():
        tasks = api.of(flow_run, "task_runs", sort="EXPECTED_START_TIME_ASC")
        return len(tasks) == count and all(task["end_time"] for task in tasks) and tasks

    return flow_run, wait_for(ended, 60)


def test_a_run_is_one_task_per_stage_with_a_summary(server, tmp_path):
    api, env = server
    done = lightpass(
        "run", "demo", *QUICK_FLAGS, "--set=name=<b>|x", "--out", tmp_path / "flow", env=env
    )
    assert "verified" in done.stdout
    flow_run, tasks = tasks_of(api, "COMPLETED", len(STAGES))
    assert [task["name"].split("-")[0] for task in tasks] == STAGES
    (summary,) = api.of(flow_run, "artifacts")
    assert "| Completion | " in summary["data"]
    assert r"\<b\>\|x" in summary["data"]
    assert any(log["message"].startswith("schedule ") for log in api.of(flow_run, "logs"))

    direct = run_scenario(quick_demo(), tmp_path / "apart" / "direct")
    assert file_digest(direct.path("schedule")) == file_digest(
        tmp_path / "flow" / "schedule.parquet"
    )


def test_bad_input_fails_without_a_retry(server, tmp_path):
    api, env = server
    done = lightpass(
        "run", "demo", "--set=link.max_range_km=1", "--out", tmp_path / "run", env=env, expect=2
    )
    assert done.stderr.splitlines()[-1].startswith("error: no windows")
    _, tasks = tasks_of(api, "FAILED", 2)
    assert [(task["state_type"], task["run_count"]) for task in tasks] == [
        ("COMPLETED", 1),
        ("FAILED", 1),
    ]


def test_a_transient_failure_is_retried(server, tmp_path):
    api, env = server
    lightpass("elements", "demo", "--only", "relays", "--out", tmp_path / "relays.csv")
    # Only a spoilt 200 may be tried again. Any other status ends all requests for two hours.
    portal = b"<html><p>Sign in to the network</p></html>"
    replies = [(200, portal), (200, (tmp_path / "relays.csv").read_bytes())]

    class Provider(BaseHTTPRequestHandler):
        def do_GET(self):
            status, body = replies.pop(0)
            self.send_response(status)
            self.end_headers()
            self.wfile.write(body)

    with HTTPServer(("127.0.0.1", 0), Provider) as provider:
        threading.Thread(target=provider.serve_forever, daemon=True).start()
        env = env | {
            "LIGHTPASS_CELESTRAK_URL": f"http://127.0.0.1:{provider.server_port}/gp.php",
            "LIGHTPASS_CACHE_DIR": str(tmp_path / "cache"),
        }
        download = '--set=relays=[{celestrak="relays"}]'
        lightpass("run", "demo", *QUICK_FLAGS, download, "--out", tmp_path / "run", env=env)
        provider.shutdown()
    _, tasks = tasks_of(api, "COMPLETED", len(STAGES))
    assert [task["run_count"] for task in tasks] == [2, 1, 1, 1, 1, 1, 1]


def test_a_sweep_is_one_task_per_point(server, tmp_path):
    api, env = server
    lightpass(
        "sweep", "demo", *QUICK_FLAGS, "--vary", "link.guard_s=5,50", "--out", tmp_path, env=env
    )
    flow_run, _ = tasks_of(api, "COMPLETED", 2)
    assert "link.guard" in api.of(flow_run, "artifacts")[0]["data"]
    assert pd.read_parquet(tmp_path / "sweep.parquet")["link.guard_s"].tolist() == [5, 50]


def test_a_server_that_is_not_there(server, tmp_path):
    env = server[1] | {
        "PREFECT_API_URL": f"http://127.0.0.1:{free_port()}/api",
        "PREFECT_CLIENT_MAX_RETRIES": "0",
    }
    assert (
        "no Prefect server at" in lightpass("run", "demo", cwd=tmp_path, env=env, expect=2).stderr
    )
