"""Files shaped like public ones, with values from skyfield and astropy."""

from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest

from lightpass.data import InputError, Scenario, load_scenario
from lightpass.data.inputs import import_windows
from lightpass.orbits import load_satellites
from lightpass.orbits.ephemerides.ephemeris import to_us
from lightpass.orbits.formats.element_files import read_elements
from lightpass.orbits.ground.site_files import read_sites
from lightpass.visibility import find_windows
from lightpass.visibility.rates.modes import link_modes
from support import SHARED, needs_shared

pytestmark = needs_shared
FAULTS = SHARED / "faults"
NORTH, SOUTH = (67.8571, 20.9644), (-33.1511, -70.6675)
USUAL = [(*NORTH, 402, 5), (*SOUTH, 730, 5)]
SITES = {
    **dict.fromkeys([2, 3, 9, 11, 13], USUAL),
    **dict.fromkeys([4, 5], ((*NORTH, 2390, 5), USUAL[1])),
    1: [(*NORTH, 402, 20), (*SOUTH, 730, 15)],
    6: [(*NORTH, 402, 25), (*SOUTH, 730, 10)],
    7: USUAL[:1],
    10: [(*NORTH, 402, 10), (*SOUTH, 730, 10)],
    14: [(67.857, 20.964, 402, 5), (-33.151, -70.668, 730, 5)],
    23: [(78.2, 15.4, 500, 5), (2, 1, 30, 5)],
}


def file(number):
    return min((FAULTS / "files").glob(f"{number:02}_*"))


def position_km(path, time):
    (elements,) = read_elements(path).sets
    return elements.ephemeris.states(to_us(time), np.zeros(1))[0, :3]


@pytest.mark.parametrize("number", SITES)
def test_sites(number):
    found = [
        (site.latitude_deg, site.longitude_deg, site.altitude_m, site.min_elevation_deg or 5)
        for site in read_sites(file(number))
    ]
    np.testing.assert_allclose(found, SITES[number], rtol=0, atol=2e-5)


@pytest.mark.parametrize(
    ("read", "number", "cause"),
    [(read_sites, 12, "gpredict"), (read_elements, 17, "SP3"), (read_elements, 18, "states jump")],
)
def test_refusals(read, number, cause):
    with pytest.raises(InputError, match=cause):
        read(file(number))


def test_two_orbits_under_one_name():
    assert len(read_elements(file(8)).sets) == 2


@pytest.mark.parametrize("number", [15, 16])
def test_ephemerides(number):
    found_km = position_km(file(number), datetime(2026, 4, 27, 12, 30, tzinfo=UTC))
    np.testing.assert_allclose(found_km, [-4680.163, 2238.238, 4491.543], rtol=0, atol=0.002)


def test_one_orbit_in_six_forms():
    time = datetime(2026, 12, 24, 0, 7, 30, tzinfo=UTC)
    found_km = [position_km(path, time) for path in (FAULTS / "ephemerides").iterdir()]
    assert len(found_km) == 6 and np.ptp(found_km, axis=0).max() < 0.002


@pytest.mark.parametrize("number", [19, 20])
def test_gmat_reports(number, tmp_path):
    found = []
    for files in [file(number)], sorted((FAULTS / "files").glob("21_*")):
        import_windows(files, Scenario(), tmp_path / "windows.parquet", ["Eye1"])
        found.append(pd.read_parquet(tmp_path / "windows.parquet"))
    pd.testing.assert_frame_equal(*found)
    assert len(found[0]) == 3


def test_half_power():
    scenario = load_scenario(FAULTS / "plans/half-power/scenario.toml")
    assert link_modes(scenario.link)[0] == pytest.approx([1486], abs=0.5)
    assert len(find_windows(load_satellites(scenario), scenario)) == 19


def test_same_object():
    satellites = load_satellites(load_scenario(FAULTS / "plans/same-object/scenario.toml"))
    imagers = satellites.loc[satellites["role"] == "imager"]
    assert imagers["id"].tolist() == ["55555"] and imagers["ephemeris"].notna().all()
