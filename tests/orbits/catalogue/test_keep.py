from datetime import timedelta

from skyfield.api import EarthSatellite

from lightpass.data import load_scenario
from lightpass.orbits import load_satellites
from lightpass.orbits.catalogue.keep import write_repeatable_scenario
from support.readers import EPOCH, omm, omm_text, save, tle


def files(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*.*")}


def test_a_kept_scenario_repeats_without_its_sources(tmp_path):
    text = tle(1, "=A, 'B'") + tle(2, "OLD", epoch=EPOCH - timedelta(days=99)) + tle(1, "'=A")
    sources = [
        save(tmp_path, text, "a.tle"),
        save(tmp_path, omm_text("json", omm(799501282, MEAN_MOTION=15 + 1 / 3)), "b.json"),
    ]
    groups = [{"file": file, "terminal": {"half_angle_deg": 30}} for file in sources]
    overrides = {"imagers": groups, "link.max_range_km": float("inf"), "start": "2026-04-28"}
    scenario = load_scenario("demo", overrides)
    satellites = load_satellites(scenario, relays=[EarthSatellite(*tle(7).splitlines())])
    write_repeatable_scenario(scenario, satellites, tmp_path / "first")
    for source in sources:
        source.unlink()

    kept = load_scenario((tmp_path / "first").rename(tmp_path / "moved") / "scenario.toml")
    again = load_satellites(kept)
    write_repeatable_scenario(kept, again, tmp_path / "second")

    assert again.drop(columns="source").equals(satellites.drop(columns="source"))
    assert kept.imagers[1].terminal.half_angle_deg == 30 and kept.link == scenario.link
    assert files(tmp_path / "second") == files(tmp_path / "moved")


def test_the_runs_own_tasks_and_start_are_kept(tmp_path):
    groups = [{"file": save(tmp_path, tle(1))}] * 2
    scenario = load_scenario(None, {"imagers": groups, "relays": groups, "tasks.file": "t.xlsx"})
    write_repeatable_scenario(scenario, load_satellites(scenario), tmp_path)
    kept = load_scenario(tmp_path / "scenario.toml")
    assert (kept.start, kept.tasks.file) == (EPOCH, tmp_path / "tasks.parquet")
    assert len(load_satellites(kept)) == 2
