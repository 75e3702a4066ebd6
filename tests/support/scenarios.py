"""Small scenarios, and the command line as a user runs it."""

import gc
import io
import subprocess
import sys
from contextlib import chdir, redirect_stderr, redirect_stdout
from pathlib import Path
from unittest.mock import patch

import pytest

from lightpass.cli import main
from lightpass.data import load_scenario
from lightpass.data.messages import log

LIGHTPASS = [sys.executable, "-m", "lightpass.cli"]
BIN = Path(sys.executable).parent

QUICK = {"hours": 3, "schedule.population": 6, "schedule.generations": 4}
QUICK_FLAGS = [f"--set={key}={value}" for key, value in QUICK.items()]


def quick_demo(overrides=None):
    return load_scenario("demo", QUICK | (overrides or {}))


def lightpass(*arguments, expect=0, cwd="."):
    """The command in this process, which saves a second of starting."""
    words, out, err = ["lightpass", *map(str, arguments)], io.StringIO(), io.StringIO()
    threshold, level = gc.get_threshold(), log.level
    with (
        chdir(cwd),
        patch.object(sys, "argv", words),
        patch.multiple(log, handlers=[], propagate=True),
        redirect_stdout(out),
        redirect_stderr(err),
        pytest.raises(SystemExit) as ending,
    ):
        try:
            main()
        finally:
            gc.set_threshold(*threshold)
            log.setLevel(level)
    assert ending.value.code == expect, out.getvalue() + err.getvalue()
    return subprocess.CompletedProcess(words, expect, out.getvalue(), err.getvalue())


def lightpass_process(*arguments, expect=0, **options):
    """The command in a process of its own, for another environment or for limits."""
    done = subprocess.run(
        [*LIGHTPASS, *map(str, arguments)], capture_output=True, text=True, timeout=900, **options
    )
    assert done.returncode == expect, done.stdout + done.stderr
    assert "Traceback" not in done.stderr
    return done


def orbit(name, altitude_km, inclination_deg, **rest):
    return {"name": name, "altitude_km": altitude_km, "inclination_deg": inclination_deg, **rest}


def pair_scenario(imager, relay, link=None, imager_terminal=None, relay_terminal=None, **rest):
    """One designed imager and one designed relay, with no range limit unless `link` sets one."""
    return load_scenario(
        overrides={
            "start": "2024-03-01T00:00:00Z",
            "epoch": "2024-03-01T00:00:00Z",
            "hours": 4,
            "imagers": [{"orbits": [imager], "terminal": imager_terminal or {}}],
            "relays": [{"orbits": [relay], "terminal": relay_terminal or {}}],
            "link": {"max_range_km": float("inf")} | (link or {}),
            **rest,
        }
    )


def reused(run):
    return {stage for stage, outcome in run.record["stages"].items() if outcome["reused"]}
