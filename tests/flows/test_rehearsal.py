"""A first run leaves the scheduler's compiling to a second process."""

import os

import pytest

from lightpass.visibility.search.threads import available_cores
from support.scenarios import QUICK_FLAGS, lightpass


@pytest.mark.slow
@pytest.mark.skipif(available_cores() == 1, reason="there is no core to spare")
def test_a_first_run_finds_the_scheduler_compiled(tmp_path):
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "kernels")}
    done = lightpass("run", "demo", "--direct", *QUICK_FLAGS, "--out", tmp_path / "run", env=env)
    assert "Compiling the visibility kernels" in done.stderr
    assert "Compiling the scheduler kernels" not in done.stderr
