"""Stations and gateways, from users' files into the satellites table and a repeatable run."""

import json

import pandas as pd
import pytest

from lightpass.data import InputError, load_scenario
from lightpass.data.messages import collect_warnings
from lightpass.flows import run_scenario
from lightpass.orbits import load_satellites
from lightpass.orbits.ground.site_files import read_sites
from support.ground import site
from support.readers import save
from support.scenarios import quick_demo, reused

EXPECTED = [site("Tromsø", 69.662, 18.94, altitude_m=120), site("Perth", -31.8, 115.885)]
TABLES = {
    "plain": "name,latitude,longitude,altitude\nTromsø,69.662,18.94,120\nPerth,-31.8,115.885,",
    "german": "Sites\n\nSite;Lon;Lat;Alt (km)\nTromsø;18,94;69,662;0,12\nPerth;115,885;-31,8;0",
    "points": "Site;Lat;Long;Elevation (m)\nTromsø;69.662;18.94;120\nPerth;\u221231.8;115.885;0",
}


def feature(coordinates, kind="Point", **properties):
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def collection(*features, **rest):
    return json.dumps({"type": "FeatureCollection", "features": features, **rest})


def read(tmp_path, text):
    (path := tmp_path / "sites.txt").write_text(text, encoding="utf-8")
    return [place.model_dump(exclude_defaults=True) for place in read_sites(path)]


@pytest.mark.parametrize("form", TABLES)
def test_tables(form, tmp_path):
    assert read(tmp_path, TABLES[form]) == EXPECTED


@pytest.mark.parametrize("writer", ["to_excel", "to_parquet"])
def test_workbooks_and_parquet(writer, tmp_path):
    getattr(pd.DataFrame(EXPECTED), writer)(path := tmp_path / "sites.xlsx")
    assert [place.model_dump(exclude_defaults=True) for place in read_sites(path)] == EXPECTED


def test_a_guessed_code_page_is_reported_once(tmp_path):
    with collect_warnings() as warnings:
        assert read_sites(save(tmp_path, TABLES["plain"].encode("cp1252")))[0].name == "Tromsø"
    assert len(warnings) == 1


def test_geojson(tmp_path):
    unnamed = feature([115.885, -31.8]) | {"id": "Perth", "properties": None}
    text = collection(feature([18.94, 69.662, 120], Name="Tromsø", bands=["X"]), unnamed)
    assert read(tmp_path, text) == EXPECTED
    own = feature([1, 2, 0], name="A", alt=7, mask=10, terminals=2, **{"Rate (Mbit/s)": 600})
    settings = {"altitude_m": 7, "min_elevation_deg": 10, "terminals": 2, "rate_gbps": 0.6}
    assert read(tmp_path, collection(own)) == [site("A", 2, 1, **settings)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,lat,lon\nA,1,2\nB,115,-31", "line 3: latitude_deg must be less than or equal to 90"),
        ("name,lat,lon\nA,1,2\nA,3,4", 'line 3: name "A" is the name of an earlier site'),
        ("name,lat,lon\nA,78 E,2", 'line 2: lat "78 E" cannot lie in the hemisphere E'),
        ("name,lat,lon,elevation\nA,1,2,5", "could be a height or a mask"),
        ("name,lat (rad),lon\nA,1,2", "has a unit that is not known; write latitude_deg"),
        ("name,lat,lon,terminals\nA,1,2,1.5", "line 2: terminals must be a valid integer"),
        ("name,lat,lon\nA,1,2\nTotal,1,2", 'line 3: name "Total" is no site'),
        ("name,lat,lon\n", "lists no sites"),
        (collection(), "lists no sites"),
        (collection(feature([1, 2])), "feature 1: name is empty"),
        (collection(feature([[1, 2], [3, 4]], "LineString")), "feature 1: is not a Point"),
        (collection(feature([1, [2]], name="A")), "feature 1: latitude"),
        (collection(crs={"properties": {"name": "EPSG:3857"}}), "save it in WGS84"),
        ('{"type": "FeatureCollection",\n"features": [', "line 2: not valid JSON"),
        ("[1, 2]", "not a GeoJSON FeatureCollection"),
    ],
)
def test_bad_files(text, message, tmp_path):
    with pytest.raises(InputError, match=rf"sites\.txt.*{message}"):
        read(tmp_path, text)


def test_names_and_patterns():
    groups = [{"sites": EXPECTED}, {"sites": EXPECTED, "match": "per*"}]
    with collect_warnings() as warnings:
        satellites = load_satellites(quick_demo({"stations": groups, "relays": []}))
    assert satellites["id"].tolist()[3:] == ["Tromsø", "Perth", "Perth (2)"]
    assert "this one's id is Perth (2)" in warnings[0]
    for group, message in (
        ({"sites": EXPECTED, "match": "X*"}, "selects none of the sites"),
        ({"sites": [site("EO-1", 0, 0)]}, "is the id of a satellite too"),
    ):
        with pytest.raises(InputError, match=rf"stations\.0: .*{message}"):
            load_satellites(quick_demo({"stations": [group]}))


def test_a_run_follows_the_file_and_repeats_without_it(tmp_path):
    (path := tmp_path / "sites.csv").write_text(TABLES["plain"], encoding="utf-8")
    ground = {"stations.0.file": path, "relays.0.gateways": {"file": path, "rate_gbps": 0.5}}
    scenario = quick_demo(ground | {"tasks.min_block_s": 60})
    first = run_scenario(scenario, tmp_path / "first")
    path.write_text(TABLES["plain"].replace("69.662", "60"), encoding="utf-8")
    assert "windows" not in reused(run_scenario(scenario, tmp_path / "moved"))
    path.unlink()
    again = run_scenario(load_scenario(first.folder / "scenario.toml"), tmp_path / "again")
    pd.testing.assert_frame_equal(again.table("windows"), first.table("windows"))
    assert "Tromsø" in set(first.table("windows")["relay"])
