"""Lists of sites as people and other programs write them: read rightly, or reported."""

import io
import json
import zipfile

import pandas as pd
import pytest

from lightpass.data import InputError
from lightpass.data.messages import collect_warnings
from lightpass.orbits.ground.site_files import read_sites
from support.readers import save

# 67°51'25.2"N 20°57'54"E, and 33°09'03.6"S 70°40'03"W.
PLACES = [("A", 67.857, 20.965, 2390), ("B", -33.151, -70.6675, 762)]
OBJECTS = [dict(zip(("name", "lat", "lng", "altitude"), p, strict=True)) for p in PLACES]
KML = """<?xml version="1.0" encoding="UTF-8"?>
<kml xmlns="http://www.opengis.net/kml/2.2"><Document><name>Network</name><Folder>
<Placemark><name>A</name><LookAt><longitude>1</longitude><latitude>2</latitude></LookAt>
<Point><coordinates>
  20.965,67.857,2390
</coordinates></Point></Placemark></Folder>
<Placemark><name><![CDATA[B]]></name>
<ExtendedData><Data name="Height (ft)"><value>2500</value></Data></ExtendedData>
<Point><coordinates>-70.6675, -33.151, 0</coordinates></Point></Placemark>
</Document></kml>"""


def geojson(*pairs):
    features = [
        {"type": "Feature", "geometry": {"type": "Point", "coordinates": point}, "properties": own}
        for point, own in pairs
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})


def kmz(text):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("doc.kml", text)
    return packed.getvalue()


def read(tmp_path, content):
    with collect_warnings() as warnings:
        return read_sites(save(tmp_path, content)), warnings


def assert_places(sites, places=PLACES):
    assert [site.name for site in sites] == [place[0] for place in places]
    for site, (_, *place) in zip(sites, places, strict=True):
        assert [site.latitude_deg, site.longitude_deg, site.altitude_m] == pytest.approx(place)


SHAPES = {
    "hemisphere columns": "Station,Latitude,N/S,Longitude,E/W,Altitude (m)\n"
    "A,67.857,N,20.965,E,2390\nB,33.151,S,70.6675,W,762",
    "hemispheres apart": "site,lat,lon,hae,lon_dir,Lat Hemisphere\n"
    "A,67.857,20.965,2390,East,North\nB,33.151,70.6675,762,West,South",
    "no headers": "name,lat,,lon,,alt\nA,67.857,N,20.965,E,2390\nB,33.151,S,70.6675,W,762",
    "parts in columns": "Station,Lat deg,Lat min,Lat sec,Lon deg,Lon min,Lon sec,Height (m)\n"
    "A,67,51,25.2,20,57,54,2390\nB,-33,9,3.6,-70,40,3,762",
    "parts in brackets": "name;Lat (°);Lat (');Lat (N/S);Lon (deg);Lon (min);Lon (E/W);h\n"
    "A;67;51,42;N;20;57,9;E;2390\nB;33;9,06;S;70;40,05;W;762",
    "parts by letter": "name,lat_d,lat_m,lat_s,lon_d,lon_m,lon_s,alt\n"
    "A,67,51,25.2,20,57,54,2390\nB,-33,-9,-3.6,-70,-40,-3,762",
    "parts by position": "name,Latitude,Min,Sec,Dir,Longitude,Min,Sec,Dir,Elevation\n"
    "A,67,51,25.2,N,20,57,54,E,2390\nB,33,9,3.6,S,70,40,3,W,762",
    "letters in cells": "Ground Station,Lat,Lon,Alt\n"
    "A,67.857° N,20.965° E,2.39 km\nB,33.151° S,70.6675° W,2500 ft",
    "seconds in cells": "name\tLatitude (DMS)\tLongitude (DMS)\tHeight (m a.s.l.)\n"
    "A\t67°51'25.2\"N\t20°57'54\"E\t2390\nB\t33°09'03.6\"S\t70°40'03\"W\t762",
    "west is positive": "name,Lat (°N),Lon (°W),Altitude MSL (m)\n"
    "A,67.857,20.965 E,2390\nB,-33.151,70.6675,762",
    "three decimals": "name;lat;lon;alt\nA;67.857;20.965;2,390\nB;-33.151;-70°40'03\";762",
    "three decimals, commas": "name;lat;lon;alt\nA;67,857;20,965;2.390\nB;-33,151;-70 40 03;762",
    "units in a column": "name,lat,lon,elevation,unit\n"
    "A,67.857,20.965,2390,m\nB,-33.151,-70.6675,2500,feet",
    "one column": "Site;Coordinates;Alt\nA;67°51'25.2\"N 20°57'54\"E;2390\nB;W70,6675 S33,151;762",
    "one column in order": 'name,"Lat, Lon",alt\nA,"67.857, 20.965",2390\nB,-33.151 -70.6675,762',
    "wkt": "WKT,name\nPOINT Z (20.965 67.857 2390),A\nPOINT Z (-70.6675 -33.151 762),B",
    "x and y": "X,Y,name,alt\n20.965,67.857,A,2390\n-70.6675,-33.151,B,762",
    "list": json.dumps(OBJECTS),
    "list under a key": json.dumps({"stations": OBJECTS}),
    "by name": json.dumps({name: {"lat": n, "lon": e, "alt": h} for name, n, e, h in PLACES}),
    "nested": json.dumps(
        [{"id": name, "location": {"lat": n, "lon": e, "alt": h}} for name, n, e, h in PLACES]
    ),
    "null height": geojson(
        ([20.965, 67.857, 2390], {"name": "A", "altitude": None}),
        ([-70.6675, -33.151], {"Name": "B", "altitude": 762}),
    ),
    "kml": KML,
    "kmz": kmz(KML),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_shapes(shape, tmp_path):
    sites, warnings = read(tmp_path, SHAPES[shape])
    assert_places(sites)
    assert warnings == []


@pytest.mark.parametrize("writer", ["to_excel", "to_parquet"])
def test_parts_stored_as_numbers(writer, tmp_path):
    table = pd.read_csv(io.StringIO(SHAPES["parts in columns"]))
    getattr(table, writer)(path := tmp_path / "sites.xlsx", index=False)
    assert_places(read_sites(path))


def test_less_than_a_degree_west(tmp_path):
    text = "name,lat deg,lat min,lon deg,lon min\nA,51,30,-0,6\nB,51,30,0,-6"
    assert [site.longitude_deg for site in read(tmp_path, text)[0]] == [-0.1, -0.1]


@pytest.mark.parametrize(
    "header",
    ["Min_Elevation_Angle_deg", "min_horizon", "Min. El. (°)", "elevationMask", "Mask angle"],
)
def test_masks(header, tmp_path):
    sites, warnings = read(tmp_path, f"name,lat,lon,elevation,{header}\nA,1,2,40,20°\nB,1,2,7,")
    assert [(s.altitude_m, s.min_elevation_deg) for s in sites] == [(40, 20), (7, None)]
    assert warnings == []


def test_each_feature_may_spell_its_mask_another_way(tmp_path):
    text = geojson(([1, 2], {"name": "A", "mask": 25}), ([1, 2], {"name": "B", "min_elevation": 9}))
    sites, warnings = read(tmp_path, text)
    assert ([site.min_elevation_deg for site in sites], warnings) == ([25, 9], [])


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("name,lon,lat,band,empty\nA,2,1,S,", 'the column "band" is not read'),
        ("name,lat,lon,horizon,SN\nA,1,2,open,77", 'columns "horizon", "SN" are not read'),
        ("name,lat,lon,\nA,1,2,400", "the column number 4 is not read"),
        ("name,id,lat,lon,mask,min_el\nA,7,1,2,5,9", 'the columns "id", "min_el" are not read'),
        ("name,lat,lon\nA,1,2\n#B,3,4", "line 3: starts with #, and is left out"),
        ("B,3,4\nname,lat,lon\nA,1,2", "line 1: stands above the header"),
        ('[{"name": "A", "lat": 1, "lon": 2, "dish": {"height": 9}}]', 'key "dish" is not read'),
        ('{"mask": 9, "sites": [{"name": "A", "lat": 1, "lon": 2}]}', 'and not "mask"'),
        (geojson(([2, 1], {"name": "A", "lat": 5})), "disagree on latitude_deg"),
        (
            "<kml><Placemark><name>Road</name><LineString/></Placemark><Placemark><name>A</name>"
            "<Point><coordinates>2,1</coordinates></Point></Placemark></kml>",
            'left out 1 placemark with no single point: "Road"',
        ),
    ],
)
def test_what_is_not_read_is_named(text, warning, tmp_path):
    sites, [said] = read(tmp_path, text)
    assert_places(sites, [("A", 1, 2, 0)])
    assert warning in said


def test_a_box_round_a_site_is_not_its_minutes(tmp_path):
    sites, [said] = read(tmp_path, "name,lat,lat_min,lat_max,lon\nA,1.5,1,2,2")
    assert sites[0].latitude_deg == 1.5
    assert '"lat_min", "lat_max" are not read' in said


def test_names_that_all_start_with_a_hash(tmp_path):
    sites, warnings = read(tmp_path, "id,lat,lon\n#1,1,2\n#2,3,4")
    assert ([site.name for site in sites], warnings) == (["#1", "#2"], [])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[QTH]\nLOCATION=A\nLAT=1\nLON=2", "is a gpredict .qth file"),
        ('<?xml version="1.0"?><gpx></gpx>', "is GPX"),
        ("<kml><Placemark>", "not readable KML"),
        ("name,lat,N/S,lon\nA,-1,N,2", "line 2: .* contradicts its hemisphere"),
        ("name,lat,N/S,lon\nA,1,X,2", "line 2: .* is not an angle"),
        ("name,lat,lon (W)\nA,1,-2", "line 2: .* is negative under a header"),
        ("name,lat (min),lon\nA,1,2", "has a unit that is not known"),
        ("name,lat,lon,alt (yd)\nA,1,2,3", "has a unit that is not known"),
        ("name;position\nA;1.5, 2.5", "line 2: .* could be in either order"),
        ("name,lat,lon\nA,,2", "line 2: lat is empty"),
        ('[{"name": "A", "lat": 1}]', "has no column longitude"),
        ('[{"name": "A", "lat": 1, "lon": 2}, 3]', "item 2: is not an object"),
        ('{"A": {"lat": 1, "lon": 2}, "A": {"lat": 3, "lon": 4}}', 'the key "A" twice'),
    ],
)
def test_refusals(text, message, tmp_path):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)
