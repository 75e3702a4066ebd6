"""What the commands make of other tools' files, of odd names and of too little memory."""

import os
import resource

import pytest

from lightpass.data import load_scenario, open_run
from lightpass.flows.job import Job
from support import SHARED, needs_shared
from support.ephemerides import flown, sampled, stk
from support.readers import save
from support.scenarios import lightpass, lightpass_process

ACCESS = (
    '"Access","Start Time (UTCG)","Stop Time (UTCG)"\n1,27 Apr 2026 {0}:00,27 Apr 2026 {0}:30\n'
)
TASKS = "Task,Spacecraft,Priority,Size,Ready,Needed by\nt,Eye,1,400 GB,46139,46140\n"


def test_windows_may_be_repeated(tmp_path):
    options = ["--tasks", save(tmp_path, TASKS), "--algorithm", "Greedy", "--out", tmp_path / "run"]
    for relay, hour in ("A", 12), ("B", 13):
        options += ["--windows", save(tmp_path, ACCESS.format(hour), f"{relay}-To-Eye.csv")]
    lightpass("schedule", *options)
    run = open_run(tmp_path / "run")
    ends = run.table("windows")[["imager", "relay"]]
    assert ends.to_numpy().tolist() == [["Eye", "A"], ["Eye", "B"]]
    assert len(run.record["inputs"]) == 3
    assert run.record["results"]["volume_unit"] == {"name": "GB", "gbit": 8}


def test_a_job_still_takes_one_windows_file():
    job = Job(command="schedule", scenario={}, out="run", windows_file="w.csv")
    assert [path.name for path in job.input_files] == ["w.csv"]


def test_choices_take_any_case_and_names_lose_control_characters():
    overrides = {"name": "a\x1b[2J\nb", "quality.bounds": "Data", "relays.0.walker.pattern": "STAR"}
    scenario = load_scenario("demo", overrides | {"link.margin": "Auto"})
    assert scenario.name == r"a\x1b[2J b"
    chosen = scenario.quality.bounds, scenario.relays[0].walker.pattern, scenario.link.margin
    assert chosen == ("data", "star", "auto")


def test_a_name_that_the_terminal_cannot_print(tmp_path):
    path = save(tmp_path, stk(sampled([0, 600], flown([0, 600]))), "Été.e")
    done = lightpass_process("elements", path, env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert r"ephemeris \xc9t\xe9: 2026-04-27T06:00:00Z to" in done.stdout


@pytest.mark.slow
@pytest.mark.parametrize(
    ("role", "planes", "hours", "message"),
    [("relays", 500, 8784, "windows"), ("imagers", 1, 2900, "GB of memory, and")],
)
def test_a_search_that_cannot_fit_is_refused(tmp_path, role, planes, hours, message):
    shape = f"{role}.0.walker={{planes={planes},per_plane=400,altitude_km=900,inclination_deg=60}}"
    done = lightpass_process(
        *("windows", "demo", "--hours", hours, "--set", shape, "--out", tmp_path / "run"),
        expect=2,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9,) * 2),
    )
    assert message in done.stderr


@needs_shared
def test_the_shared_number_case(tmp_path):
    imagers, relays = sorted(SHARED.glob("imports/01*"))
    options = "--start", "2026-04-27T12:00Z", "--out", tmp_path / "run"
    lightpass("windows", "--imagers", imagers, "--relays", relays, *options)
    assert len(open_run(tmp_path / "run").table("windows")) == 115
