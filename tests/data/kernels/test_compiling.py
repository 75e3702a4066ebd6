import os
import subprocess
import sys

import pytest

CALLER = """
from lightpass.data.kernels.compiling import allocation_free
from .callee import answer

@allocation_free
def ask():
    return answer()
"""
CALLEE = """
from lightpass.data.kernels.compiling import inline

@inline
def answer():
    return {}
"""
SCRIPT = (
    "import logging, sys; logging.basicConfig(level='INFO');"
    "from lightpass.toy.caller import ask; print(ask(), 'numba' in sys.modules)"
)


@pytest.fixture
def ask(tmp_path):
    """Run a kernel in a new process. Return its answer, and whether it was compiled there."""
    package = tmp_path / "lightpass" / "toy"
    package.mkdir(parents=True)
    (package / "caller.py").write_text(CALLER)

    def ask(answer, **settings):
        (package / "callee.py").write_text(CALLEE.format(answer))
        env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")} | settings
        command = [sys.executable, "-B", "-c", SCRIPT]
        done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)
        printed, imported = done.stdout.split()
        assert done.stderr.count("once per installation") == (imported == "True")
        return int(printed), imported == "True"

    return ask


def test_kernels_compile_once_and_again_when_a_callee_changes(ask):
    assert [ask(1), ask(1), ask(2)] == [(1, True), (1, False), (2, True)]


def test_damaged_code_and_that_for_another_processor_are_not_run(ask, tmp_path):
    ask(1)
    (kept,) = (tmp_path / "cache").rglob("*.kernel")
    content = bytearray(kept.read_bytes())
    content[len(content) // 2] ^= 1
    kept.write_bytes(content)
    assert [ask(1), ask(1, NUMBA_CPU_NAME="generic"), ask(1)] == [(1, True), (1, True), (1, False)]
