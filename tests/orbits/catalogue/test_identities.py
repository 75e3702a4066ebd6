"""Objects that share a number."""

from datetime import timedelta

import pandas as pd
import pytest

from lightpass.data import Scenario, load_scenario
from lightpass.flows import run_scenario
from lightpass.orbits import load_satellites
from lightpass.orbits.catalogue.identities import Identities
from lightpass.orbits.formats.element_files import read_elements
from lightpass.outputs import export
from lightpass.outputs.names import satellite_names
from lightpass.visibility import find_windows
from support import SHARED, needs_shared
from support.readers import EPOCH, file_scenario, save, tle

CAMERAS = tle(1, "Camera 1", inc=97.4) + tle(2, "Camera 2", inc=97.4, raan=190)


def shell(first_number):
    return "".join(tle(first_number + n, f"Shell {n}", raan=60 * n, motion=13) for n in range(3))


def scenario(folder, *relays, **settings):
    groups = [{"file": save(folder, text, f"relays-{n}")} for n, text in enumerate(relays)]
    imagers = [{"file": save(folder, CAMERAS, "imagers")}]
    return Scenario(start=EPOCH, hours=6, imagers=imagers, relays=groups, **settings)


def named_windows(scenario):
    satellites = load_satellites(scenario)
    names = satellites.set_index("id")["name"].to_dict()
    return find_windows(satellites, scenario).replace({"imager": names, "relay": names})


def test_numbers_make_no_difference_to_the_windows(tmp_path):
    expected = named_windows(scenario(tmp_path, shell(11)))
    assert len(expected.groupby(["imager", "relay"])) >= 4
    assert named_windows(scenario(tmp_path, shell(1))).equals(expected)
    each_first = [tle(1, f"Shell {n}", raan=60 * n, motion=13) for n in range(3)]
    assert named_windows(scenario(tmp_path, *each_first)).equals(expected)
    assert named_windows(scenario(tmp_path, "".join(each_first))).equals(expected)


def test_one_orbit_in_both_roles_is_one_object(tmp_path):
    assert load_satellites(scenario(tmp_path, CAMERAS))["id"].tolist() == ["1", "2", "1", "2"]


def test_a_name_picks_one_of_those_that_share_a_number(tmp_path):
    text = tle(0, "A") + tle(0, "B", raan=100) + tle(0, "C", raan=200)
    for select, names in ({"match": "B"}, ["B"]), ({"numbers": [0]}, ["A", "B", "C"]):
        satellites = load_satellites(file_scenario(tmp_path, text, select=select))
        assert satellites["name"].tolist() == [*names, "R"]


def test_outages_exports_and_a_repeat_keep_them_apart(tmp_path):
    outage = {"satellite": "Shell 0", "start": EPOCH, "end": EPOCH + timedelta(hours=6)}
    first = scenario(tmp_path, shell(1), outages=[outage], schedule={"algorithm": "Greedy"})
    run = run_scenario(first, tmp_path / "first")
    assert "1-b" in set(run.table("windows")["relay"]) - set(run.table("schedule")["relay"])
    assert "1" in set(run.table("schedule")["imager"])
    export(run, "hdtn", tmp_path / "plan.json")
    nodes = pd.read_csv(next(tmp_path.glob("*nodes.csv")))
    assert nodes["node"].is_unique and nodes["name"].nunique() == 5
    assert sorted(satellite_names(run).values()) == sorted(nodes["name"])
    repeated = load_satellites(load_scenario(run.folder / "scenario.toml"))
    assert repeated["id"].tolist() == ["1", "2", "1-b", "2-b", "3"]


@needs_shared
@pytest.mark.parametrize("pattern", ["formats/*multi_epoch*", "history/**/*.*", "fleets/*"])
def test_real_histories_stay_whole(pattern):
    identities, paths = Identities(), sorted((SHARED / "elements").glob(pattern))
    assert paths
    for sets in (read_elements(path).sets for path in paths):
        assert identities.assign(sets) == sets
