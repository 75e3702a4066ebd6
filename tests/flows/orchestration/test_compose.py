"""docker-compose.yml: checked as a file, and its commands run natively."""

import os
import re
import shutil
import subprocess
import tempfile
from contextlib import ExitStack
from pathlib import Path

import httpx
import pytest
import yaml

from lightpass.data import open_run
from lightpass.scheduler import verify_run
from support import ROOT
from support.scenarios import BIN
from support.servers import PrefectApi, environment, free_port, running, wait_for

COMPOSE = ROOT / "docker-compose.yml"
SERVICES = yaml.safe_load(COMPOSE.read_text())["services"]
POSTGRES = max(Path("/usr/lib/postgresql").glob("*/bin"), default=None)


def test_the_file_meets_the_compose_specification():
    command = [BIN / "check-jsonschema", "--builtin-schema", "vendor.compose-spec", COMPOSE]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


def test_the_stack_is_pinned_private_and_unprivileged():
    dockerfile = (ROOT / "Dockerfile").read_text()
    assert re.match(r"FROM python:\d+\.\d+\.\d+-", dockerfile)
    assert re.findall(r"^USER (.*)", dockerfile, re.MULTILINE) == ["lightpass"]
    assert re.match(r"postgres:\d+\.\d+-", SERVICES["database"]["image"])
    for name, service in SERVICES.items():
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", []))
        assert "healthcheck" in service or name == "register"
        for key, value in service.get("environment", {}).items():
            assert not re.search("PASSWORD|AUTH", key) or re.fullmatch(r"\$\{\w+:\?.*\}", value)


@pytest.mark.slow
@pytest.mark.skipif(POSTGRES is None, reason="PostgreSQL is not installed")
def test_the_stacks_commands_complete_a_scheduled_run(tmp_path):
    ports = {inside: str(free_port()) for inside in ("5432", "4200", "8080", "8786")}
    variables = {
        "POSTGRES_PASSWORD": "p@ss/word",
        "PREFECT_AUTH": "ops:secret",
        "LIGHTPASS_CRON": "* * * * * */15",
        "LIGHTPASS_DASK": "tcp://dask-scheduler:8786",
    }

    def native(text):
        """What the text means outside containers: all hosts are loopback, on free ports."""
        text = re.sub(r"\$\{(\w+):[-?](.*?)\}", lambda m: variables.get(m[1], m[2]), text)
        text = re.sub(r"^(database|0\.0\.0\.0)$|(?<=//)(server|dask-scheduler)", "127.0.0.1", text)
        return re.sub("|".join(ports), lambda m: ports[m[0]], text).replace(
            "/runs", str(tmp_path / "runs")
        )

    def env(name):
        own = {key: native(value) for key, value in SERVICES[name]["environment"].items()}
        worker = {
            "PREFECT_WORKER_QUERY_SECONDS": "1",
            "PREFECT_WORKER_WEBSERVER_HOST": "127.0.0.1",
            "PREFECT_WORKER_WEBSERVER_PORT": ports["8080"],
        }
        return environment(tmp_path / name, **own, **worker)

    def healthy(name):
        check = map(native, SERVICES[name]["healthcheck"]["test"][1:])
        return subprocess.run([*check], env=env(name), capture_output=True).returncode == 0

    def command(name):
        return [native(part) for part in SERVICES[name]["command"]]

    with ExitStack() as stack:

        def start(name, arguments, **options):
            stack.enter_context(
                running(arguments, tmp_path / f"{name}.log", env=env(name), **options)
            )
            wait_for(lambda: healthy(name))

        # PostgreSQL refuses to run as root.
        data = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        as_owner = {"user": "postgres", "cwd": data} if os.geteuid() == 0 else {}
        if as_owner:
            shutil.chown(data, "postgres")
        (data / "password").write_text(variables["POSTGRES_PASSWORD"])
        create = ["--username=prefect", "--auth=scram-sha-256", f"--pwfile={data / 'password'}"]
        subprocess.run([POSTGRES / "initdb", *create, data / "db"], check=True, **as_owner)
        listen = ["-h", "127.0.0.1", "-p", ports["5432"]]
        start(
            "database", [POSTGRES / "postgres", "-D", data / "db", "-k", data, *listen], **as_owner
        )
        password = {"PGPASSWORD": variables["POSTGRES_PASSWORD"]}
        subprocess.run(
            [POSTGRES / "createdb", *listen, "-U", "prefect", "prefect"], env=password, check=True
        )

        start("server", command("server"))
        subprocess.run(command("register"), env=env("register"), check=True)
        start("dask-scheduler", [*command("dask-scheduler"), "--dashboard-address=127.0.0.1:0"])
        start("dask-worker", [*command("dask-worker"), "--host=127.0.0.1"])
        start("worker", command("worker"))

        api = PrefectApi(ports["4200"], auth=tuple(variables["PREFECT_AUTH"].split(":")))
        wait_for(lambda: any(run["auto_scheduled"] for run in api.flow_runs("COMPLETED")), 400)
        with pytest.raises(httpx.HTTPStatusError, match="401"):
            PrefectApi(ports["4200"]).flow_runs("COMPLETED")
        latest = (tmp_path / "runs" / "latest").resolve()
    assert len(open_run(latest).table("schedule")) > 0
    assert verify_run(latest) == []
