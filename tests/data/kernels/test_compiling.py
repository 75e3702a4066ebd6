import os
import subprocess
import sys

CALLER = """
from lightpass.data.kernels.compiling import kernel
from .callee import answer

@kernel
def ask():
    return answer()
"""
CALLEE = """
from lightpass.data.kernels.compiling import inline

@inline
def answer():
    return {}
"""


def test_kernels_compile_once_and_again_when_a_callee_changes(tmp_path):
    package = tmp_path / "lightpass" / "toy"
    package.mkdir(parents=True)
    (package / "caller.py").write_text(CALLER)
    script = (
        "import logging; logging.basicConfig(level='INFO');"
        "from lightpass.toy.caller import ask; print(ask())"
    )

    def ask(answer):
        (package / "callee.py").write_text(CALLEE.format(answer))
        env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        command = [sys.executable, "-B", "-c", script]
        done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)
        return done.stdout.strip(), done.stderr.count("once per installation")

    assert [ask(1), ask(1), ask(2)] == [("1", 1), ("1", 0), ("2", 1)]
