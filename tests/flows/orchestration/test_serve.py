"""`serve` and `run`, each with a Prefect server of its own."""

import json
import os
import signal
import time
from contextlib import suppress
from datetime import UTC, datetime, timedelta

import httpx
import pandas as pd
import psutil
import pytest

from lightpass.data import open_run
from lightpass.scheduler import verify_run
from support.scenarios import LIGHTPASS, QUICK_FLAGS, lightpass
from support.servers import PrefectApi, environment, free_port, running, wait_for
from support.webhooks import proxy, webhook

pytestmark = pytest.mark.slow

SCENARIO = """
start = "now"
epoch = "2026-01-01T00:00:00Z"
elements.max_age_days = inf
rolling.lead_s = 120

[[relays]]
file = "relays.csv"

[[imagers]]
orbits = [{ name = "EO-1", altitude_km = 600, inclination_deg = 97.8 }]
"""


@pytest.fixture
def behind_a_proxy(tmp_path):
    """The environment of a company's network. Nothing that these tests do may reach its proxy."""
    with proxy() as (address, requests):
        proxies = dict.fromkeys(["HTTP_PROXY", "https_proxy", "all_proxy"], address)
        yield environment(tmp_path / "prefect", no_proxy="wiki", NO_PROXY="wiki", **proxies)
    assert requests == []


@pytest.fixture
def serving(tmp_path, behind_a_proxy):
    """The server's API, and a function that starts `serve` on its port."""
    lightpass("elements", "demo", "--only", "relays", "--out", tmp_path / "relays.csv")
    (tmp_path / "ops.toml").write_text(SCENARIO)
    port, env = free_port(), behind_a_proxy | {"PREFECT_RUNNER_POLL_FREQUENCY": "1"}

    def serve(log, *options):
        command = [*LIGHTPASS, "serve", "ops.toml", f"--port={port}", "--out=plans", *options]
        return running([*command, *QUICK_FLAGS], tmp_path / log, env=env, cwd=tmp_path)

    return PrefectApi(port), serve


def status(series, expect):
    return json.loads(lightpass("status", series, "--json", expect=expect).stdout)


def tree_of(process):
    root = psutil.Process(process.pid)
    return [root, *root.children(recursive=True)]


def wait_until_ended(processes):
    def has_ended(process):
        with suppress(psutil.NoSuchProcess):
            return process.status() == psutil.STATUS_ZOMBIE
        return True

    wait_for(lambda: all(map(has_ended, processes)), 30)


def cut_power(process):
    """All are stopped before any is killed, so none can report on another."""
    tree = tree_of(process)
    for number in signal.SIGSTOP, signal.SIGKILL:
        for each in tree:
            with suppress(psutil.NoSuchProcess):
                each.send_signal(number)
    wait_until_ended(tree)


def test_serve_publishes_rolling_plans_and_stops_its_server(serving, tmp_path):
    (api, serve), relays, series = serving, tmp_path / "relays.csv", tmp_path / "plans"
    elements, latest, log = pd.read_csv(relays), series / "latest", tmp_path / "serve.log"

    with webhook() as (url, posts), serve("serve.log", "--every=15s", f"--notify={url}") as process:
        wait_for(latest.exists)
        address = api.url.removesuffix("/api")
        assert address in log.read_text()
        assert "<html" in httpx.get(address, trust_env=False, follow_redirects=True).text

        relays.write_text("No GP data found")
        failed = wait_for(lambda: api.flow_runs("FAILED"))[0]
        assert "No GP data found" in failed["state"]["message"]
        assert status(series, expect=1)["last_failure"]["message"] == failed["state"]["message"]
        assert failed["state"]["message"] in [post["body"] for post in posts]
        assert not any("Traceback" in line["message"] for line in api.of(failed, "logs"))
        assert url not in json.dumps(api.post("deployments/filter"))
        before = open_run(latest.resolve())

        elements.head(40).to_csv(relays, index=False)
        wait_for(lambda: latest.resolve() != before.folder)
        swapped = open_run(latest.resolve())
        assert any("shrunk from 64 relays to 40" in text for text in swapped.record["warnings"])
        assert swapped.record["previous"] == str(before.folder)
        assert verify_run(swapped.folder) == []
        assert status(series, expect=0)["next_links"]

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
    printed = log.read_text()
    assert all(text in printed for text in ("\nHandover ", "\nNext run at 2", "\nerror: "))
    assert "Traceback" not in printed


def test_serve_comes_back_from_a_power_cut_with_one_run_from_now(serving, tmp_path):
    (api, serve), series = serving, tmp_path / "plans"
    latest = series / "latest"
    with serve("first.log", "--every=8s") as process:
        wait_for(latest.exists)
        work = wait_for(lambda: next(series.glob("2*/.lightpass-work"), None))
        cut_power(process)
    before = latest.resolve()
    assert "killed" in status(series, expect=1)["last_failure"]["message"]
    time.sleep(20)

    back = datetime.now(UTC)
    with (
        webhook(lambda post: 503) as (url, _),
        serve("second.log", "--every=1h", f"--notify={url}") as process,
    ):
        wait_for(lambda: "Next run" in (tmp_path / "second.log").read_text())
        assert sum(run["state_name"] == "Skipped" for run in api.flow_runs("CANCELLED")) >= 2
        (killed,) = api.flow_runs("CRASHED")
        assert work.parent.name.endswith(killed["id"][-8:])
        assert "RUNNING" not in {task["state_type"] for task in api.of(killed, "task_runs")}
        wait_for(lambda: not api.flow_runs("RUNNING"), 60)
        tree = tree_of(process)
        process.kill()  # its server is in another process group, and must end by itself
        wait_until_ended(tree)
    assert status(series, expect=0)["undelivered_alerts"] == 1
    run = open_run(latest.resolve())
    assert (run.record["previous"], work.parent.exists()) == (str(before), False)
    published = datetime.fromisoformat(run.record["created"])
    assert back < run.scenario.start <= published
    changed = run.table("changes").start.dropna()
    assert (changed >= published + timedelta(seconds=120)).all()

    due = status(series, expect=0)["next_run"]
    with webhook() as (url, posts), serve("third.log", "--every=1h", f"--notify={url}"):
        wait_for(lambda: f"Next run at {due}" in (tmp_path / "third.log").read_text(), 60)
        wait_for(lambda: status(series, expect=0)["undelivered_alerts"] == 0, 60)
    (post,) = posts
    assert "a run failed" in post["subject"] and "was killed" in post["body"]
    assert "Planning now" not in (tmp_path / "third.log").read_text()


def test_the_embedded_server_under_a_power_cut_sigterm_and_ctrl_c(tmp_path, behind_a_proxy):
    log, out = tmp_path / "run.log", tmp_path / "run"
    command = [*LIGHTPASS, "run", "demo", "--time-limit=3000", "--out", out]
    lightpass("run", "demo", "--direct", *QUICK_FLAGS, cwd=tmp_path)  # compiles the kernels
    database = tmp_path / "prefect" / "prefect.db"
    with running(command, log, env=behind_a_proxy) as process:
        wait_for(database.exists)
        cut_power(process)
    # Only some moments leave a database that cannot be finished, so the test makes sure of it.
    for path in database.parent.glob("prefect.db*"):
        path.write_text("half built")

    with running(command, log, env=behind_a_proxy) as process:
        wait_for(lambda: "\nsatellites" in log.read_text())
        tree = tree_of(process)
        assert any("embedded" in each.cmdline() for each in tree)
        process.terminate()
        wait_until_ended(tree)

    with running(command, log, env=behind_a_proxy) as process:
        wait_for(lambda: "\ntasks" in log.read_text())
        time.sleep(3)
        os.killpg(process.pid, signal.SIGINT)  # as a terminal does
        assert process.wait(200) == 0
    assert "Traceback" not in log.read_text()
    assert open_run(out).record["results"]["interrupted"]
    assert verify_run(out) == []
