"""`serve` and `run`, each with a Prefect server of its own."""

import os
import signal
import time
from datetime import datetime

import httpx
import pandas as pd
import pytest

from lightpass.data import open_run
from lightpass.scheduler import verify_run
from support.scenarios import LIGHTPASS, QUICK_FLAGS, lightpass
from support.servers import PrefectApi, environment, free_port, running, wait_for

pytestmark = pytest.mark.slow

SCENARIO = """
start = "now"
epoch = "2026-01-01T00:00:00Z"
elements.max_age_days = inf

[[relays]]
file = "relays.csv"

[[imagers]]
orbits = [{ name = "EO-1", altitude_km = 600, inclination_deg = 97.8 }]
"""


def test_serve_publishes_rolling_plans_and_stops_its_server(tmp_path):
    relays, series, port = tmp_path / "relays.csv", tmp_path / "plans", free_port()
    lightpass("elements", "demo", "--only", "relays", "--out", relays)
    elements = pd.read_csv(relays)
    (tmp_path / "ops.toml").write_text(SCENARIO)
    api, latest = PrefectApi(port), series / "latest"
    command = [
        *LIGHTPASS,
        "serve",
        "ops.toml",
        "--every=20s",
        f"--port={port}",
        "--out",
        series,
        *QUICK_FLAGS,
    ]
    env = environment(tmp_path / "prefect", PREFECT_RUNNER_POLL_FREQUENCY="2")

    with running(command, tmp_path / "serve.log", env=env, cwd=tmp_path) as process:
        wait_for(latest.exists)
        assert f"http://127.0.0.1:{port}" in (tmp_path / "serve.log").read_text()
        assert (
            "<html"
            in httpx.get(f"http://127.0.0.1:{port}", trust_env=False, follow_redirects=True).text
        )

        relays.write_text("No GP data found")
        failed = wait_for(lambda: api.flow_runs("FAILED"))[0]
        assert "No GP data found" in failed["state"]["message"]
        before = open_run(latest.resolve())
        scheduled = {
            datetime.fromisoformat(run["expected_start_time"]).replace(microsecond=0)
            for run in api.flow_runs("COMPLETED")
        }
        assert before.scenario.start == max(scheduled)

        elements.head(60).to_csv(relays, index=False)
        wait_for(lambda: latest.resolve() != before.folder)
        swapped = open_run(latest.resolve())
        assert swapped.record["results"]["satellites"]["relays"] == 60
        assert swapped.record["previous"] == str(before.folder)
        assert verify_run(swapped.folder) == []

        (on_demand,) = (d for d in api.post("deployments/filter") if d["name"] == "ops-windows")
        parameters = {"overrides": {"hours": 1}}
        api.post(f"deployments/{on_demand['id']}/create_flow_run", parameters=parameters)
        wait_for((series / "windows" / "latest").exists)
        dataset = open_run(series / "windows" / "latest")
        assert (dataset.scenario.hours, dataset.has("schedule")) == (1, False)

        os.killpg(process.pid, signal.SIGINT)
        process.wait(90)
        with pytest.raises(httpx.ConnectError):
            api.is_up()
    log = (tmp_path / "serve.log").read_text()
    assert "' - schedule " in log
    assert "| lightpass - " not in log  # a second copy of each line


def test_ctrl_c_on_the_embedded_server_keeps_the_plan(tmp_path):
    log, out = tmp_path / "run.log", tmp_path / "run"
    command = [*LIGHTPASS, "run", "demo", "--time-limit=3000", "--out", out]
    with running(command, log, env=environment(tmp_path / "prefect")) as process:
        wait_for(lambda: "\ntasks" in log.read_text())
        time.sleep(3)
        os.killpg(process.pid, signal.SIGINT)  # as a terminal does
        assert process.wait(200) == 0
    assert "Traceback" not in log.read_text()
    assert open_run(out).record["results"]["interrupted"]
    assert verify_run(out) == []
