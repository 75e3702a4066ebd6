"""Files of horizon masks, and what a run keeps of them."""

import pandas as pd
import pytest

from lightpass.data import InputError, load_scenario, open_run
from lightpass.orbits.ground.horizon_masks import mask_points
from support.scenarios import lightpass

POINTS = ((0, 5), (90, 20.5), (180, -1))
AEM = (
    "stk.v.11.0\nBEGIN AzElMask\n  NumberOfPoints 3\n  BEGIN AzElMaskData\n"
    "    0.0 5.0\n    90.0\t20.5\n    180.0 -1\n  END AzElMaskData\nEND AzElMask\n"
)
# As STK writes a mask from terrain: each azimuth is followed by its ridges, and there is no END.
FULL_AEM = (
    "# From terrain\n\nFullMask\n\nNumPoints\t3\nMaxRange\t 1.6e+005\nLatitude\t-7.2e+001\n\n"
    "Begin AzElMaskData\n\n 0.0e+000\t5.0e+000\t  2\n-3.0e+000\t 9.2e+000\n 5.0e+000\t 9.2e+002\n\n"
    " 9.0e+001\t2.05e+001\t  1\n 2.05e+001\t 40\n\n 1.8e+002\t-1.0e+000\t  1\n-1.0e+000\t 70\n\n"
)


def read(text, tmp_path):
    (path := tmp_path / "mask.txt").write_text(text)
    return mask_points(path)


@pytest.mark.parametrize(
    "text",
    [
        AEM,
        AEM.replace("\n", "\r\n").replace("  END AzElMaskData\r\n", ""),
        FULL_AEM,
        "azimuth_deg,elevation_deg\n0,5\n90,20.5\n180,-1\n",
        "Elevation (°);Az (°)\n5;0\n20,5;90\n-1;180\n",
        '"Point","Azimuth (deg)","Elevation (deg)"\n1,0,5\n2,90,20.5\n3,180,-1\n',
        "# az el\n0 5\n90 20.5\n180 -1\n",
        "0,5\n90,20.5\n180,-1\n",
        "0;5\n90;20,5\n180;-1\n",
        "az el\n0 5\n90 20.5\n180 -1\n",
        "# elevation,azimuth\n5,0\n20.5,90\n-1,180\n",
    ],
)
def test_each_form_gives_the_same_points(text, tmp_path):
    assert read(text, tmp_path) == POINTS


@pytest.mark.parametrize("write", ["to_excel", "to_parquet"])
def test_workbooks_and_parquet(write, tmp_path):
    path = tmp_path / "mask.xlsx"
    getattr(pd.DataFrame(POINTS, columns=["az", "el"]), write)(path, index=False)
    assert mask_points(path) == POINTS


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (AEM.replace("Points 3", "Points 4"), "line 3: says .* but the file has 3 points"),
        (AEM.replace("20.5", "x"), "line 6: .* is not numbers"),
        (AEM.replace("20.5", "nan"), "line 6: the elevation nan is outside"),
        (AEM.replace("  Number", "CoordinateAxes Body\nNumber"), "line 3: CoordinateAxes is for"),
        (FULL_AEM.replace("\t  2", "\t  3"), "line 11: is not followed by 3 ridges"),
        ("CCSDS_AEM_VERS = 1.0\n", "is not a horizon mask"),
        ("0 5\n20 180\n", "line 2: the elevation 180 is outside"),
        ("# el az\n5 0\n", "line 1: put the azimuth before the elevation"),
        ("0 5 1\n", "line 1: expected 2 numbers"),
        ("0 0.1\n1.57 0.2\n3.14 0.1\n4.71 0\n", "as radians would"),
        ("az (rad),el (rad)\n0,0.1\n", "must be in degrees"),
        ("az,el\n0,5\n90,\n", "line 3: el is empty"),
        ("az,el\n", "lists no points"),
    ],
)
def test_a_bad_file_is_refused_with_its_place(text, message, tmp_path):
    with pytest.raises(InputError, match=f"mask.txt.*{message}"):
        read(text, tmp_path)


@pytest.mark.parametrize(
    ("mask", "message"),
    [([[0, 95]], r"horizon_mask.*less than or equal to 90"), ([], "horizon_mask"), (5, "a list")],
)
def test_bad_points_in_a_scenario_are_refused(mask, message):
    with pytest.raises(InputError, match=message):
        load_scenario(None, {"stations": [{"file": "sites.csv", "horizon_mask": mask}]})


SCENARIO = """
start = 2026-04-27T12:00:00Z
hours = 12
imagers = [{ orbits = [{ name = "A", altitude_km = 550, inclination_deg = 97 }] }]
[[stations]]
file = "sites.csv"
horizon_mask = "hills.aem"
[[stations]]
horizon_mask = [[0, 12]]
sites = [
  { name = "Own", latitude_deg = 80, longitude_deg = 0, horizon_mask = "mast.csv", optical = true },
  { name = "Usual", latitude_deg = 80, longitude_deg = 0 },
]
"""


def test_a_run_repeats_without_its_mask_files_and_notices_a_change_in_them(tmp_path):
    files = {
        "study.toml": SCENARIO,
        "hills.aem": AEM,
        "mast.csv": "az,el\n0,30\n180,0\n",
        "sites.csv": "name,lat,lon,optical,turnaround_s,horizon_mask\nListed,80,0,yes,soon,hills\n",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)

    def windows(scenario, out):
        lightpass("windows", tmp_path / scenario, "--out", tmp_path / out, "--overwrite")
        return open_run(tmp_path / out).table("windows")

    before = windows("study.toml", "run")
    assert before.groupby("relay")["duration_s"].sum().nunique() == 3
    assert "turnaround_s" not in before
    assert len(open_run(tmp_path / "run").record["inputs"]) == 3
    (tmp_path / "hills.aem").write_text(AEM.replace("-1", "40"))
    changed = windows("study.toml", "run")
    assert not changed.equals(before)
    for name in files:
        (tmp_path / name).unlink()
    pd.testing.assert_frame_equal(windows("run/scenario.toml", "again"), changed)
