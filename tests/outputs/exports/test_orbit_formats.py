import json
import re
from datetime import datetime

import astropy.units as u
import numpy as np
import pandas as pd
import pytest
from astropy.coordinates import GCRS, TEME, CartesianDifferential, CartesianRepresentation
from astropy.time import Time
from astropy.utils import iers
from czml3 import Document, Packet
from oem import OrbitEphemerisMessage

from lightpass.data import InputError, Run, load_scenario
from lightpass.data.messages import collect_warnings
from lightpass.orbits import load_satellites
from lightpass.orbits.propagation.propagator import satrecs
from lightpass.outputs import export
from support.ephemerides import flown, oem, sampled, truth
from support.made_runs import START, at, make_run, with_no_links
from support.readers import EPOCH


@pytest.fixture(autouse=True)
def offline_astropy():
    with iers.conf.set_temp("auto_download", False), iers.conf.set_temp("auto_max_age", None):
        yield


def astropy_states(run, satellite, times):
    """Position (km) and velocity (km/s) in GCRS, by a route that shares only sgp4 with ours."""
    [record] = satrecs(run.table("satellites").query("id == @satellite"))
    _, position, velocity = record.sgp4_array(times.jd1, times.jd2)
    motion = CartesianDifferential(velocity.T * u.km / u.s)
    teme = TEME(CartesianRepresentation(position.T * u.km, differentials=motion), obstime=times)
    gcrs = teme.transform_to(GCRS(obstime=times))
    return gcrs.cartesian.xyz.to_value(u.km).T, gcrs.velocity.d_xyz.to_value(u.km / u.s).T


def packets(path):
    loaded = json.loads(path.read_text())
    Document(packets=[Packet(**packet) for packet in loaded])
    return {packet["id"]: packet for packet in loaded}


def test_an_oem_interpolates_to_the_orbit_in_gcrf(run, tmp_path):
    export(run, "oem", tmp_path / "one.oem", imagers="EO-2", start=at(600), end=at(4000.5))
    message = OrbitEphemerisMessage.open(tmp_path / "one.oem")
    [segment] = message.segments
    assert (segment.metadata["OBJECT_NAME"], segment.metadata["REF_FRAME"]) == ("EO-2", "GCRF")
    assert [time.isot[11:21] for time in segment.span] == ["23:10:00.0", "00:06:40.5"]

    times = Time(at([610, 1234.5, 3990]).to_pydatetime())
    position_km, velocity_km_s = astropy_states(run, "EO-2", times)
    states = [message(time) for time in times]
    assert np.array([state.position for state in states]) == pytest.approx(position_km, abs=0.003)
    assert np.array([state.velocity for state in states]) == pytest.approx(velocity_km_s, abs=1e-5)


def test_several_satellites_get_a_safely_named_message_each(tmp_path):
    run = make_run(tmp_path / "run", imagers=["../a", "__/A", "Ørsted"], windows_each=2)
    export(run, "oem", tmp_path / "orbits", step_s=300)
    messages = [OrbitEphemerisMessage.open(path) for path in (tmp_path / "orbits").iterdir()]
    names = {message.segments[0].metadata["OBJECT_NAME"] for message in messages}
    assert names == {"../a", "__/A", "?rsted", "R01-01", "R02-01", "R03-01"}


def test_an_ephemeris_ends_where_the_satellite_does(tmp_path):
    def edit(tables):
        tables["satellites"].loc[tables["satellites"]["id"] == "EO-1", "usable_until"] = at(1000)
        tables["satellites"].loc[tables["satellites"]["id"] == "EO-2", "status"] = "excluded"

    run = make_run(tmp_path / "run", edit=edit)
    with collect_warnings() as warnings:
        export(run, "oem", tmp_path / "one.oem", imagers=["EO-1", "EO-2"])
    assert OrbitEphemerisMessage.open(tmp_path / "one.oem").span[1].isot[11:19] == "23:16:40"
    assert warnings == ["no orbit for EO-2, which the run left out"]
    with pytest.raises(InputError, match="none of the chosen satellites"):
        export(run, "oem", tmp_path / "late.oem", imagers="EO-1", start=at(2000))
    with pytest.raises(InputError, match="outside its horizon"):
        export(run, "czml", tmp_path / "early.czml", end=START)


def test_czml_positions_are_metres_in_the_inertial_frame(run, tmp_path):
    export(run, "czml", tmp_path / "a.czml", step_s=300)
    position = packets(tmp_path / "a.czml")["satellite/R01-02"]["position"]
    samples = np.reshape(position["cartesian"], (-1, 4))
    times = Time(datetime.fromisoformat(position["epoch"])) + samples[:, 0] * u.s
    assert (position["referenceFrame"], samples[-1, 0]) == ("INERTIAL", 7200)
    assert samples[:, 1:] == pytest.approx(1000 * astropy_states(run, "R01-02", times)[0], abs=3)


def test_czml_links_join_their_satellites_while_they_last(run, tmp_path):
    export(run, "czml", tmp_path / "a.czml", imagers="EO-3", step_s=600)
    found = packets(tmp_path / "a.czml")
    links = [packet for packet in found.values() if "polyline" in packet]
    slices = run.table("schedule").query("imager == 'EO-3'")
    for link, row in zip(links, slices.itertuples(), strict=True):
        ends = [found[end.split("#")[0]] for end in link["polyline"]["positions"]["references"]]
        assert [end["name"] for end in ends] == [row.imager, row.relay]
        times = [datetime.fromisoformat(time) for time in link["availability"].split("/")]
        assert times == [row.start, row.end]
    assert "satellite/EO-1" not in found


def test_czml_escapes_references_and_descriptions(tmp_path):
    def edit(tables):
        tables["schedule"]["task_id"] = "<b>"

    export(make_run(tmp_path, imagers=["a#b.c"], edit=edit), "czml", tmp_path / "a.czml")
    link = json.loads((tmp_path / "a.czml").read_text())[-1]
    assert link["polyline"]["positions"]["references"][0] == r"satellite/a\#b\.c#position"
    assert link["description"].endswith("&lt;b&gt;")


@pytest.mark.parametrize(
    ("options", "contents"),
    [
        ({"command": "windows"}, "15 satellites and 36 windows"),
        ({"edit": with_no_links}, "3 satellites and 0 links"),
    ],
)
def test_czml_needs_no_plan(tmp_path, options, contents):
    exported = export(make_run(tmp_path, **options), "czml", tmp_path / "a.czml", step_s=600)
    assert exported.contents == contents
    assert "satellite/EO-1" in packets(tmp_path / "a.czml")


def test_czml_draws_held_links_to_a_station_on_the_ground(operator_run, tmp_path):
    exported = export(operator_run, "czml", tmp_path / "a.czml", imagers="EO-1")
    assert exported.contents == "3 satellites, 1 station and 4 links"
    found = packets(tmp_path / "a.czml")
    assert found["station/Svalbard"]["position"] == {"cartographicDegrees": [15.4, 78.23, 450]}
    assert found["link/1"]["polyline"]["positions"]["references"][1] == "station/Svalbard#position"
    assert found["link/1"]["description"] == "2 GB of task F3, 2 GB of task F4, 2 GB of task F5"


def test_a_station_has_no_oem(operator_run, tmp_path):
    files = export(operator_run, "oem", tmp_path / "orbits").files
    assert "EO-1" in (stems := [file.stem for file in files])
    assert "Svalbard" not in stems


def test_a_coarse_step_is_announced_with_its_error_and_a_better_one(run, tmp_path):
    def error_km(step_s):
        with collect_warnings() as warnings:
            export(run, "oem", tmp_path / "a.oem", imagers="EO-1", step_s=step_s)
        message = OrbitEphemerisMessage.open(tmp_path / "a.oem")
        times = Time(at([0.3 * step_s, 3333, 7200 - 0.3 * step_s]).to_pydatetime())
        off_km = [message(time).position for time in times] - astropy_states(run, "EO-1", times)[0]
        return np.linalg.norm(off_km, axis=1).max(), warnings

    true_km, [warning] = error_km(600)
    stated_km, better_s = re.search(r"about (\S+) km off. Try a step of (\S+) s", warning).groups()
    assert float(stated_km) == pytest.approx(true_km, rel=0.5)
    true_km, warnings = error_km(float(better_s))
    assert true_km < 0.01
    assert warnings == []


def test_a_manoeuvre_stays_a_boundary(tmp_path):
    edges_s = [0, 1234.5, 3600]
    stretches = flown(edges_s, kicks_km_s={1: 0.05})
    (tmp_path / "own.oem").write_text(oem(sampled(edges_s, stretches)))
    settings = {"start": EPOCH, "hours": 1, "imagers": [{"file": tmp_path / "own.oem"}]}

    def edit(tables):
        tables["satellites"] = load_satellites(load_scenario("demo", settings))

    made = make_run(tmp_path / "run", imagers=["EO"], windows_each=6, edit=edit)
    scenario = made.record["scenario"] | {"start": EPOCH.isoformat()}
    run = Run(made.folder, made.record | {"scenario": scenario})
    with collect_warnings() as warnings:
        export(run, "oem", tmp_path / "a.oem", imagers="EO")
    assert warnings == []
    assert "SGP4" not in (tmp_path / "a.oem").read_text()
    message, times_s = OrbitEphemerisMessage.open(tmp_path / "a.oem"), np.array([1220.0, 1250.0])
    assert len(message.segments) == 2
    radii_km = [np.linalg.norm(message(Time(EPOCH) + s * u.s).position) for s in times_s]
    true_km = np.linalg.norm(truth(edges_s, stretches, times_s)[:, :3], axis=1)
    assert radii_km == pytest.approx(true_km, abs=0.001)

    export(run, "czml", tmp_path / "a.czml")
    imager = json.loads((tmp_path / "a.czml").read_text())
    [before, after] = next(p["position"] for p in imager if p["id"] == "satellite/EO")
    assert before["interval"].split("/")[1] == after["epoch"] == "2026-04-27T06:20:34.500000Z"

    for format in "csv", "parquet":
        export(run, format, tmp_path / format, table="satellites")
    assert "ephemeris" not in pd.read_csv(tmp_path / "csv")
    assert pd.read_parquet(tmp_path / "parquet")["ephemeris"].count() == 1
    export(run, "parquet", tmp_path / "windows")
    assert pd.read_parquet(tmp_path / "windows")["imager_elements_age_h"].isna().all()
