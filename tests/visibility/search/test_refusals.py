import shutil
from types import SimpleNamespace

import pytest

from lightpass.data import InputError, load_scenario
from lightpass.orbits import load_satellites
from lightpass.visibility import find_windows, sample_windows, write_windows
from lightpass.visibility.search import limits
from support.scenarios import orbit, pair_scenario


def write(scenario, folder):
    write_windows(load_satellites(scenario), scenario, folder / "windows.parquet")


@pytest.mark.parametrize(
    ("overrides", "culprit"),
    [
        ({"link.grazing_altitude_km": 900}, r"Earth blockage \(link.grazing_altitude_km = 900\)"),
        ({"link.max_range_km": 50}, "link.max_range_km = 50"),
        ({"link.max_range_km": 20_000, "link.min_range_km": 9000}, "link.min_range_km = 9000"),
        ({"link.min_duration_s": 1e6}, "link.min_duration_s"),
        ({"imagers.0.terminal": {"half_angle_deg": 5, "elevation_deg": 90}}, "imagers' cone"),
        ({"relays.0.terminal": {"elevation_range_deg": [-90, -10]}}, "relays' field of regard"),
        ({"relays.0.terminal": {"max_tracking_rate_deg_s": 1e-7}}, "relays' tracking rate"),
    ],
)
@pytest.mark.parametrize("bounds", ["fixed", "data"])
def test_no_windows_names_the_constraint(overrides, culprit, bounds, tmp_path):
    scenario = load_scenario("demo", overrides | {"hours": 1, "quality.bounds": bounds})
    with pytest.raises(InputError, match=f"no windows: .*{culprit}"):
        write(scenario, tmp_path)
    assert not list(tmp_path.iterdir())


def test_one_object_in_both_roles(tmp_path):
    with pytest.raises(InputError, match="distinct objects"):
        write(pair_scenario(orbit("a", 700, 98), orbit("a", 700, 98)), tmp_path)


def walker(planes, per_plane):
    shape = {"planes": planes, "per_plane": per_plane, "altitude_km": 900, "inclination_deg": 60}
    return [{"walker": shape}]


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"hours": 24 * 400}, "400 days of horizon, and the limit is 366"),
        ({"hours": 24 * 300, "imagers": walker(20, 10)}, r"60,000 imager-days \(about \d+ GB"),
        (
            {"hours": 24 * 300, "imagers": walker(10, 10), "relays": walker(70, 70)},
            r"windows by estimate \(about [\d,]+ GB\), and the limit is 1,000,000,000",
        ),
    ],
)
def test_limits(overrides, message, tmp_path):
    with pytest.raises(InputError, match=message):
        write(load_scenario("demo", overrides), tmp_path)


def test_too_many_satellites_are_refused_before_they_are_built():
    with pytest.raises(InputError, match="250,000 relays"):
        limits.check_scenario(load_scenario("demo", {"relays": walker(500, 250) * 2}))


def test_a_table_that_would_not_fit_the_disk(tmp_path, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=1e8))
    scenario = load_scenario("demo", {"hours": 24 * 60, "relays": walker(40, 40)})
    with pytest.raises(InputError, match=r"and 0\.1 GB are free"):
        write(scenario, tmp_path)


def test_too_many_samples():
    scenario = load_scenario("demo")
    satellites = load_satellites(scenario)
    with pytest.raises(InputError, match="samples, and the limit is"):
        sample_windows(satellites, find_windows(satellites, scenario), step_s=0.001)
