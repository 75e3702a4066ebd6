"""Whole runs on ephemerides."""

from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

from lightpass.data import Scenario, load_scenario
from lightpass.flows import run_scenario
from lightpass.orbits import load_satellites
from lightpass.outputs import export
from lightpass.visibility import find_windows
from support.ephemerides import flown, oem, sampled
from support.readers import EPOCH, save, tle

EDGES_S = [0, 4321, 4 * 3600]
RING = {"planes": 2, "per_plane": 3, "altitude_km": 1400, "inclination_deg": 60}
SITE = {"name": "Pole", "latitude_deg": 78, "longitude_deg": 15}
EDGE_COLUMNS = ["imager", "relay", "start", "end"]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ephemeris")
    text = oem(sampled(EDGES_S, flown(EDGES_S, {1: 0.02})), REF_FRAME="EME2000")
    others = tle(70001, "ALPHA") + tle(70002, "MOLNIYA", motion=2.006, ecc=0.72, inc=63.4)
    scenario = Scenario(
        start=EPOCH,
        hours=3,
        imagers=[{"file": save(folder, text, "eo.oem"), "terminal": {"half_angle_deg": 100}}],
        relays=[{"walker": RING, "epoch": EPOCH}, {"file": save(folder, others, "others.tle")}],
        stations=[{"sites": [SITE]}],
        link={"max_range_km": 50_000, "margin": "auto"},
        schedule={"algorithm": "greedy"},
    )
    return run_scenario(scenario, folder / "run")


def windows_of(scenario):
    return find_windows(load_satellites(scenario), scenario)


def test_a_run_repeats_from_what_it_kept(run):
    assert run.record["results"]["verified"] and "Pole" in set(run.table("windows")["relay"])
    repeated = windows_of(load_scenario(run.folder / "scenario.toml"))
    pd.testing.assert_frame_equal(repeated, run.table("windows"), check_exact=True)


def test_exported_orbits_give_back_the_same_windows(run, tmp_path):
    expected = run.table("windows")
    export(run, "oem", tmp_path, relays=list(set(expected["relay"]) - {"Pole"}), imagers=["EO"])
    files = {path.stem: {"file": path} for path in tmp_path.glob("*.oem")}
    settings = run.scenario.model_dump()
    settings["imagers"][0].update(files.pop("EO"))
    found = windows_of(Scenario.model_validate(settings | {"relays": list(files.values())}))
    found, expected = (
        windows[EDGE_COLUMNS].sort_values(EDGE_COLUMNS, ignore_index=True)
        for windows in (found, expected)
    )
    assert found[["imager", "relay"]].equals(expected[["imager", "relay"]]) and len(found) > 10
    misses = np.abs(found[["start", "end"]] - expected[["start", "end"]])
    assert misses.max(axis=None) < timedelta(milliseconds=10)


def test_a_rolling_plan_continues_it_to_the_end_of_the_file(run, tmp_path):
    later = run.scenario.model_copy(update={"start": EPOCH + timedelta(hours=2)})
    continued = run_scenario(later, tmp_path / "next", previous=run.folder)
    assert continued.record["results"]["verified"]
    last_s = (continued.table("windows")["end"].max() - EPOCH).total_seconds()
    assert EDGES_S[-1] - 600 < last_s <= EDGES_S[-1]
