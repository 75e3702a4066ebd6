import csv
import json
import re

import numpy as np
import pytest
from skyfield.api import EarthSatellite, load
from skyfield.iokit import parse_tle_file

from lightpass.data import load_scenario
from lightpass.orbits import Propagator, load_satellites
from lightpass.orbits.formats.element_files import read_elements
from support.readers import EPOCH, omm, omm_text, save, tle
from support.scenarios import lightpass


def run(*arguments):
    return lightpass("elements", *arguments).stdout


def refusal(*arguments):
    return lightpass("elements", *arguments, expect=2).stderr


def by_skyfield(path):
    timescale = load.timescale()
    if path.suffix == ".tle":
        return list(parse_tle_file(path.read_bytes().splitlines(), timescale))
    text = path.read_text()
    messages = json.loads(text) if path.suffix == ".json" else csv.DictReader(text.splitlines())
    return [EarthSatellite.from_omm(timescale, fields) for fields in messages]


def test_the_summary(tmp_path):
    text = tle(1, "A") + tle(2, "A") + tle(2, "A") + tle(3, "C", motion=16.3, inc=97, bstar=0.1)
    output = run(save(tmp_path, text))
    assert "TLE, 3 objects from 4 element sets" in output
    assert "2026-04-27T06:00:00Z" in output
    assert "2 at 536 km, inclined 53." in output
    assert "2 objects share 1 name" in output
    assert "1 not usable" in output


@pytest.mark.parametrize("suffix", [".tle", ".csv", ".json"])
def test_skyfield_reads_a_designed_constellation(tmp_path, suffix):
    run("demo", "--out", tmp_path / f"demo{suffix}")
    theirs = {satellite.name: satellite for satellite in by_skyfield(tmp_path / f"demo{suffix}")}
    ours = load_satellites(load_scenario("demo"))
    assert len({satellite.model.satnum for satellite in theirs.values()}) == len(ours)
    positions_km = [theirs[name].model.sgp4(2461157.5, 0.75)[1] for name in ours["name"]]
    expected_km = Propagator(ours).states(EPOCH, np.array([12 * 3600.0]))[0][:, 0]
    np.testing.assert_allclose(positions_km, expected_km, atol=0.02)


def test_roles_written_apart_have_different_numbers(tmp_path):
    ids = []
    for role in "relays", "imagers":
        run("demo", "--only", role, "--out", tmp_path / f"{role}.tle")
        ids.append({elements.id for elements in read_elements(tmp_path / f"{role}.tle").sets})
    assert list(map(len, ids)) == [64, 3] and not ids[0] & ids[1]


def test_conversion_loses_nothing(tmp_path):
    path = first = save(tmp_path, tle(5, "=A, B", bstar=-1.2345e-7) + tle(270288, "0 #2"))
    for name in "a.csv", "b.json", "c.tle":
        run(path, "--out", path := tmp_path / name)
        assert read_elements(path).sets == read_elements(first).sets


def test_damage_stops_a_conversion_unless_skipped(tmp_path):
    path, out = save(tmp_path, tle(1) + tle(2)[:-9]), tmp_path / "out.csv"
    assert re.search("line 4: .*--skip-damaged", refusal(path, "--out", out))
    assert not out.exists()
    assert "Wrote 1 object" in run(path, "--out", out, "--skip-damaged")


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("a.tle", "too large for a TLE"),
        ("a.doc", "choose a format"),
        ("input.txt", "also an input"),
    ],
)
def test_impossible_outputs(tmp_path, name, message):
    path = save(tmp_path, omm_text("csv", omm(799501282)))
    assert message in refusal(path, "--out", tmp_path / name)
