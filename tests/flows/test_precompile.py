"""A first run leaves compiling to other processes, which end with it."""

import os
import signal
import subprocess
import sys
import time

import psutil
import pytest

from lightpass.data.threads import available_cores
from support.scenarios import QUICK_FLAGS, lightpass_process

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(available_cores() == 1, reason="there is no core to spare"),
]


@pytest.fixture
def nothing_compiled(tmp_path):
    return os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "kernels")}


def test_a_first_run_finds_the_scheduler_compiled(tmp_path, nothing_compiled):
    arguments = ["run", "demo", "--direct", *QUICK_FLAGS, "--out", tmp_path / "run"]
    done = lightpass_process(*arguments, env=nothing_compiled)
    assert "Compiling the visibility kernels" in done.stderr
    assert "Compiling the scheduler kernels" not in done.stderr


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_compiling_ends_with_the_run(tmp_path, nothing_compiled, ending):
    command = [sys.executable, "-m", "lightpass.cli", "run", "demo", "--direct", "--out", "run"]
    with psutil.Popen(
        command, cwd=tmp_path, env=nothing_compiled, stderr=subprocess.PIPE, text=True
    ) as run:
        next(line for line in run.stderr if "Compiling the visibility kernels" in line)
        (child,) = run.children()
        run.send_signal(ending)
    deadline_s = time.monotonic() + 5
    while is_working(child) and time.monotonic() < deadline_s:
        time.sleep(0.05)
    assert not is_working(child)
    assert not list((tmp_path / "kernels").rglob("anneal.anneal-*/checksum")), (
        "it had the time to finish"
    )


def is_working(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
