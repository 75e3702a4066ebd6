import re
import subprocess
import sys
from datetime import timedelta

import numpy as np
import pytest
from skyfield.api import EarthSatellite

from lightpass.data import InputError, Scenario, load_scenario
from lightpass.data.messages import collect_warnings
from lightpass.data.tables.parquet import conform
from lightpass.data.tables.schemas import SCHEMAS
from lightpass.orbits import Propagator, load_satellites
from lightpass.orbits.horizon import horizon_start
from support.readers import EPOCH, file_scenario, save, tle

DAY = timedelta(days=1)
FLEET = tle(1, "SKY-1") + tle(2, "SKY-2 [+]") + tle(3, "DOVE") + tle(4, "DOVE")
WALKER = {"planes": 4, "per_plane": 3, "phasing": 1, "altitude_km": 800, "inclination_deg": 80}


def imagers(scenario):
    with collect_warnings() as warnings:
        satellites = load_satellites(scenario)
    assert conform(satellites, "satellites").schema.equals(SCHEMAS["satellites"])
    return satellites[satellites["role"] == "imager"].set_index("id"), "\n".join(warnings)


def test_the_papers_constellation():
    relays = load_satellites(load_scenario("paper")).query("role == 'relay'")
    plane, slot = relays["plane"].to_numpy(int) - 1, relays["slot"].to_numpy(int) - 1
    assert relays["id"].tolist()[::599] == ["R01-01", "R30-20"]
    np.testing.assert_allclose(relays["raan_deg"], 12 * plane)
    np.testing.assert_allclose(relays["mean_anomaly_deg"], (18 * slot + 0.6 * plane) % 360)
    np.testing.assert_allclose(86_400 / relays["mean_motion_rev_day"], 5676.98, atol=0.01)


def test_a_star_spreads_its_planes_over_half_a_turn():
    groups = [{"walker": WALKER | {"pattern": "star"}}, {"walker": WALKER}]
    satellites = load_satellites(Scenario(start=EPOCH, relays=groups, imagers=groups))
    assert satellites["id"].tolist()[::12] == ["I01-01", "IB01-01", "R01-01", "RB01-01"]
    position, velocity = Propagator(satellites[:12:3]).states(EPOCH, np.zeros(1))
    normal = np.cross(position, velocity)[:, 0]
    nodes_deg = np.degrees(np.arctan2(normal[:, 0], -normal[:, 1]))
    np.testing.assert_allclose(nodes_deg, [0, 45, 90, 135], atol=0.05)


def test_designs_neither_move_with_the_start_nor_go_stale():
    moved = load_scenario("demo", {"start": "2031-01-01"})
    assert load_satellites(moved).equals(load_satellites(load_scenario("demo")))


def test_one_name_cannot_be_two_orbits():
    relays, others = ({"walker": WALKER | {"prefix": "X", "raan_deg": raan}} for raan in (0, 5))
    with pytest.raises(InputError, match='Two different orbits are called "X01-01"'):
        load_satellites(Scenario(start=EPOCH, relays=[relays], imagers=[others]))


def test_a_missing_role_is_named():
    with pytest.raises(InputError, match="no relays"):
        load_satellites(Scenario(start=EPOCH, imagers=[{"walker": WALKER}]))


def test_the_epoch_nearest_the_horizon_is_used(tmp_path):
    text = "".join(tle(1, f"S{days}", epoch=EPOCH + days * DAY) for days in (-3, 2, 5, -2))
    table, warnings = imagers(file_scenario(tmp_path, text))
    assert table["epoch"].tolist() == [EPOCH + 2 * DAY]
    assert "merged 4 element sets into 1 object" in warnings and "named both" in warnings


def test_with_no_start_the_median_epoch_is_rounded_up(tmp_path):
    text = "".join(tle(n, epoch=EPOCH + timedelta(minutes=n)) for n in (1, 70, 500))
    scenario = file_scenario(tmp_path, text, start=None)
    assert horizon_start(scenario, load_satellites(scenario)) == EPOCH + timedelta(hours=2)


def test_an_object_in_two_groups_stays_in_the_first(tmp_path):
    file = save(tmp_path, FLEET)
    groups = [{"file": file, "numbers": [3]}, {"file": file}]
    table, warnings = imagers(Scenario(start=EPOCH, imagers=groups, relays=groups))
    assert table["group"].to_dict() == {"3": 0, "1": 1, "2": 1, "4": 1}
    assert "imagers.1 (input.txt): merged 1 object" in warnings


@pytest.mark.parametrize(
    ("select", "ids", "warning"),
    [
        ({"match": "sky*"}, "12", ""),
        ({"match": "SKY-2 [+]"}, "2", ""),
        ({"match": ["DOVE"], "numbers": [1]}, "134", ""),
        ({"numbers": [4, 9]}, "4", "imagers.0: nothing in imagers.tle for number 9"),
    ],
)
def test_selection(tmp_path, select, ids, warning):
    table, warnings = imagers(file_scenario(tmp_path, FLEET, select=select))
    assert ("".join(table.index), warnings) == (ids, warning)


def test_a_selection_of_nothing_is_an_error(tmp_path):
    with pytest.raises(InputError, match=r'imagers.0: match "SKY" selects nothing .* "SKY-1"'):
        load_satellites(file_scenario(tmp_path, FLEET, select={"match": "SKY"}))


def test_damaged_records_are_skipped_only_on_request(tmp_path):
    text = FLEET + tle(5, "BAD").replace("53.05", "53.06") + "DOVE 3\n"
    with pytest.raises(InputError, match=r"imagers.tle, line 15: .*skip_damaged"):
        load_satellites(file_scenario(tmp_path, text))
    table, warnings = imagers(file_scenario(tmp_path, text, elements={"skip_damaged": True}))
    assert table["status"].tolist() == ["active"] * 4 + ["excluded"] * 2
    assert table.loc["5", "reason"].startswith("damaged: line 15") and "Skipped 2" in warnings
    assert np.isnan(Propagator(table).states(EPOCH, np.zeros(1))[0][4:]).all()


def test_old_elements_warn_and_older_ones_are_left_out(tmp_path):
    text = "".join(tle(n, epoch=EPOCH + d * DAY) for n, d in enumerate([0, -10, -50, 50]))
    table, warnings = imagers(file_scenario(tmp_path, text))
    assert table["status"].tolist() == ["active", "active", "excluded", "excluded"]
    assert "50.0 days" in table.loc["2", "reason"] and "Stale elements: 1 of 4" in warnings


def test_elements_that_grow_old_within_the_horizon_warn(tmp_path):
    assert imagers(file_scenario(tmp_path, tle(), hours=24 * 6.9))[1] == ""
    table, warnings = imagers(file_scenario(tmp_path, tle(), hours=24 * 50))
    assert "1 of 1 imager, with epochs up to 50.0 days" in warnings
    assert table["status"].tolist() == ["active"]


def test_the_suggested_start_works_for_both_roles(tmp_path):
    settings = {
        "imagers": [{"file": save(tmp_path, tle(1), "a")}],
        "relays": [{"file": save(tmp_path, tle(2, epoch=EPOCH - 70 * DAY), "b")}],
    }
    with pytest.raises(InputError, match=r"No relay from b .* stale") as error:
        load_satellites(Scenario(**settings))
    start = re.search(r"--start (\S+)", str(error.value))[1]
    assert set(load_satellites(Scenario(start=start, **settings))["status"]) == {"active"}


def test_skyfield_satellites_are_one_more_group(tmp_path):
    given = EarthSatellite(*tle(70009).splitlines(), "SKY-1")
    table = load_satellites(file_scenario(tmp_path, tle(1, "SKY-1")), imagers=[given])
    assert table[["id", "group"]].to_numpy()[1].tolist() == ["70009", 1]
    position_km, _ = Propagator(table).states(EPOCH, np.array([5000.0]))
    np.testing.assert_allclose(position_km[1], position_km[0], atol=1e-6, rtol=0)


def test_importing_stays_light():
    code = "import sys, lightpass.orbits; print({'astropy', 'skyfield', 'httpx'} & {*sys.modules})"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
