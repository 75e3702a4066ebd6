"""The search on real Dask clusters of worker processes."""

import os
import signal

import pandas as pd
import pytest

from lightpass.data.files import file_digest
from support.scenarios import LIGHTPASS, QUICK_FLAGS, lightpass, lightpass_process
from support.servers import prefect_server, running, wait_for

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.slow

LARGE = ["windows", "paper", "--hours=96", "--fresh"]


@pytest.fixture(scope="module")
def env(tmp_path_factory):
    with prefect_server(tmp_path_factory.mktemp("prefect")) as (_, env):
        yield env


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    out = tmp_path_factory.mktemp("alone") / "run"
    lightpass(*LARGE, "--workers=1", "--out", out)
    return file_digest(out / "windows.parquet")


def test_a_local_cluster_gives_the_same_file(env, alone, tmp_path):
    lightpass_process(*LARGE, "--dask=local", "--workers=2", "--out", tmp_path, env=env)
    assert file_digest(tmp_path / "windows.parquet") == alone


def test_a_worker_killed_midway_changes_nothing(env, alone, tmp_path):
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "env": env}
    out = tmp_path / "run"
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        pids = client.run(os.getpid)
        command = [*LIGHTPASS, *LARGE, "--dask", cluster.scheduler_address, "--out", out]
        with running(command, tmp_path / "run.log", env=env) as process:
            wait_for(lambda: list(out.glob(".lightpass-work/.parts-*/*.arrows")))
            busy = wait_for(
                lambda: [worker for worker, tasks in client.processing().items() if tasks]
            )
            os.kill(pids[busy[0]], signal.SIGKILL)
            assert process.wait(300) == 0
    assert file_digest(out / "windows.parquet") == alone


def test_a_sweep_on_dask_equals_a_direct_one(env, tmp_path):
    sweep = ["sweep", "demo", *QUICK_FLAGS, "--vary", "link.guard_s=5,20,50"]
    lightpass_process(*sweep, "--dask=local", "--workers=2", "--out", tmp_path / "dask", env=env)
    lightpass(*sweep, "--direct", "--out", tmp_path / "direct")
    pd.testing.assert_frame_equal(
        *(pd.read_parquet(tmp_path / name / "sweep.parquet") for name in ("dask", "direct"))
    )


def test_stations_gateways_and_rates_give_the_same_file(env, tmp_path):
    gateways = 'relays.0.gateways.sites=[{name="Kiruna", latitude_deg=67.9, longitude_deg=21}]'
    windows = ["windows", "operator", "--set", gateways, "--fresh", "--out"]
    lightpass_process(*windows, tmp_path / "dask", "--dask=local", "--workers=2", env=env)
    lightpass(*windows, tmp_path / "direct")
    files = (tmp_path / name / "windows.parquet" for name in ("dask", "direct"))
    assert file_digest(next(files)) == file_digest(next(files))
