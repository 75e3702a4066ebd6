"""Deployments as a user's server stores them, and a worker that runs them."""

import json
import os
import signal
import subprocess
from datetime import UTC, datetime, timedelta

import pytest

from lightpass.data import InputError, open_run
from support import ROOT
from support.scenarios import QUICK_FLAGS, lightpass, lightpass_process
from support.servers import prefect_server, running, wait_for
from support.webhooks import webhook

# What the server held after release b38f3a2 had run `lightpass deploy`, less its folders.
STORED = json.loads((ROOT / "tests/compatibility/deployment-b38f3a2.json").read_text())
WORKER = ["prefect", "worker", "start", "--pool=pool", "--type=process", "--limit=1"]
SCENARIO = """
start = "now"
epoch = "2026-01-01T00:00:00Z"
hours = 3
schedule = { population = 6, generations = 4 }

[[relays]]
walker = { planes = 8, per_plane = 8, phasing = 1, altitude_km = 1000, inclination_deg = 60 }

[[imagers]]
orbits = [{ name = "EO-1", altitude_km = 600, inclination_deg = 97.8 }]
"""


def test_a_stored_deployment_finds_its_flow_and_its_parameters():
    from lightpass.flows.orchestration.deployments import scheduled_run

    stored = STORED["deployment"]
    assert f"{scheduled_run.fn.__module__}.{scheduled_run.fn.__name__}" == stored["entrypoint"]
    assert scheduled_run.name == STORED["flow"]
    given = stored["parameters"]
    assert given.items() <= scheduled_run.validate_parameters(given).items()
    then, now = stored["parameter_openapi_schema"], scheduled_run.parameters
    assert now.required == then["required"]
    assert then["properties"].items() <= now.properties.items()


def test_cron_is_read_as_prefect_will_read_it():
    from lightpass.flows.orchestration.schedules import check_cron

    for good in ("0 */6 * * *", "@daily", "0 0 * * L5", "0 12 * * * 45"):
        check_cron(good)
    for bad in ("61 * * * *", "0 0 * * 5L", "0 0 31 2 *", "45 30 12 * * *", "R * * * *", ""):
        with pytest.raises(InputError, match="--cron"):
            check_cron(bad)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with prefect_server(tmp_path_factory.mktemp("prefect")) as (api, env):
        create = ["prefect", "work-pool", "create", "pool", "--type=process"]
        subprocess.run(create, env=env, check=True, capture_output=True)
        yield api, env | {"PREFECT_WORKER_QUERY_SECONDS": "1"}


@pytest.mark.slow
def test_an_old_deployment_runs_until_a_new_one_takes_its_folder(server, tmp_path):
    (api, env), series = server, tmp_path / "plans"
    for name in ("ops", "next"):
        (tmp_path / f"{name}.toml").write_text(SCENARIO)
    folders = {"scenario": str(tmp_path / "ops.toml"), "out": str(series)}
    old = api.post(
        "deployments/",
        **STORED["deployment"] | {"parameters": STORED["deployment"]["parameters"] | folders},
        flow_id=api.post("flows/", name=STORED["flow"])["id"],
        work_pool_name="pool",
        schedules=[{"schedule": {"interval": 10}}],
    )
    with running(WORKER, tmp_path / "worker.log", env=env):
        wait_for((series / "latest").exists)
        assert open_run(series / "latest").scenario.link.guard_s == 10

        options = ["--work-pool=pool", "--every=10s", "--out", series]
        done = lightpass_process("deploy", tmp_path / "next.toml", *options, env=env)
        assert "Retired ops-plans" in done.stderr
        wait_for(lambda: open_run(series / "latest").scenario.name == "next")
        assert old["id"] not in {run["deployment_id"] for run in api.flow_runs("SCHEDULED")}
        for deployment in api.post("deployments/filter"):
            api.post(f"deployments/{deployment['id']}/pause_deployment")


@pytest.mark.slow
def test_the_webhook_hears_once_of_an_urgent_task_at_risk_and_of_a_killed_run(server, tmp_path):
    (api, env), series, now = server, tmp_path / "plans", datetime.now(UTC)
    (tmp_path / "risky.toml").write_text(SCENARIO + '[tasks]\nfile = "tasks.csv"')
    (tmp_path / "tasks.csv").write_text(
        "task_id,imager,priority,volume_gbit,release,deadline\n"
        f"flood {{{{url}}}},EO-1,9,90000,{now},{now + timedelta(hours=1)}\n"
    )
    # The receiver is down for all the tries of the first run, so the second delivers its alert.
    statuses = iter([503] * 3)
    with (
        webhook(lambda post: next(statuses, 204)) as (url, posts),
        running(WORKER, tmp_path / "worker.log", env=env),
    ):
        options = ["--work-pool=pool", "--cron=@yearly", "--out", series, "--notify", url]
        lightpass_process("deploy", tmp_path / "risky.toml", *options, *QUICK_FLAGS, env=env)
        (ours,) = (d["id"] for d in api.post("deployments/filter") if d["name"] == "risky-plans")

        def run_until(state, overrides=None, meanwhile=lambda run: None):
            parameters = {"overrides": overrides or {}}
            id_ = api.post(f"deployments/{ours}/create_flow_run", parameters=parameters)["id"]
            meanwhile(id_)
            wait_for(lambda: id_ in {run["id"] for run in api.flow_runs(state)}, 60)

        def kill(id_):
            wait_for(lambda: next(series.glob("2*/.lightpass-work/handover.json"), None))
            (run,) = (run for run in api.flow_runs("RUNNING") if run["id"] == id_)
            os.kill(int(run["infrastructure_pid"].split(":")[-1]), signal.SIGKILL)

        run_until("COMPLETED")
        assert posts == [] and "1 not yet delivered" in lightpass("status", series).stdout
        run_until("COMPLETED")
        (post,) = posts
        assert post["body"].startswith("flood {{url}} on EO-1, due ")
        assert "At risk      flood" in lightpass("status", series).stdout

        run_until("CRASHED", {"schedule.time_limit_s": 20}, kill)
        wait_for(lambda: "a run failed" in posts[-1]["subject"], 30)
