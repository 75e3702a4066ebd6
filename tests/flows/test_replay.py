"""Replaying a plan, against the geometry of each link sampled by brute force."""

import json

import numpy as np
import pandas as pd
import pytest

from lightpass.data import InputError, load_scenario
from lightpass.data.messages import collect_warnings
from lightpass.flows.replay import replay_run
from lightpass.orbits import load_satellites
from lightpass.orbits.element_set import from_table
from lightpass.orbits.formats.writers import numbered, write_elements
from lightpass.orbits.propagation.propagator import satrecs
from lightpass.outputs.replay import replay_text
from support.geometry import BruteForce
from support.runs import run_without_report
from support.scenarios import lightpass, quick_demo


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return run_without_report(quick_demo(), tmp_path_factory.mktemp("replay") / "run")


def relay_file(run, folder, ahead_deg, rows=slice(None)):
    relays = run.table("satellites").query("role == 'relay'")[rows]
    relays["mean_anomaly_deg"] = (relays["mean_anomaly_deg"] + ahead_deg) % 360
    write_elements(numbered(from_table(relays)), path := folder / "relays.csv")
    return path


def test_the_same_orbits_lose_nothing(run, tmp_path):
    replay = replay_run(run, {"relay": [relay_file(run, tmp_path, 0)]})
    assert len(replay.links) > 5 and replay.links["holds"].all() and replay.tasks.empty


def test_against_brute_force(run, tmp_path):
    path = relay_file(run, tmp_path, 12)
    links = replay_run(run, {"relay": [path]}).links
    scenario = load_scenario(run.folder / "scenario.toml", {"relays": [{"file": path}]})
    satellites = load_satellites(scenario)
    records = dict(zip(satellites["name"], satrecs(satellites), strict=True))
    assert 0 < links["holds"].sum() < len(links)
    for link in links.itertuples():
        pair = BruteForce(records[link.imager], records[link.relay], link.start, 1, scenario.link)
        times_s = np.linspace(0, (link.end - link.start).total_seconds(), 2001)
        is_open = pair.is_open(times_s)
        sending = is_open & (times_s >= times_s[is_open.argmax()] + 30)
        assert link.holds == is_open.all()
        lost_share = 1 - sending.sum() / (times_s >= 30).sum()
        assert link.lost_gbit / link.volume_gbit == pytest.approx(lost_share, abs=0.01)


def test_missing_satellites_are_named(run, tmp_path):
    with collect_warnings() as warnings:
        replay = replay_run(run, {"relay": [relay_file(run, tmp_path, 0, slice(32))]})
    assert replay.links["holds"].all() and "judged on their old orbits" in warnings[-1]
    with pytest.raises(InputError, match=r"relays\.csv: has no imager of the plan, such as EO-1"):
        replay_run(run, {"imager": [tmp_path / "relays.csv"]})


def test_a_slight_miss_is_told_by_name_and_not_as_zero(run, tmp_path):
    path = relay_file(run, tmp_path, 0)
    real = run_without_report(quick_demo({"relays": [{"file": path}]}), tmp_path / "real")
    replay = replay_run(real, {"relay": [path]})
    links = replay.links.copy()
    links.loc[0, ["holds", "opens_late_s", "lost_gbit"]] = False, 0.003, 0.003
    name = real.table("satellites").set_index("id").loc[links.loc[0, "relay"], "name"]
    text = replay_text(real, links, replay.tasks)
    assert name != links.loc[0, "relay"] and name in text
    assert "opens 0.003 s late" in text and "(under 0.01%)" in text


def test_the_command(run, tmp_path):
    replay = ["replay", run.folder, "--relays", relay_file(run, tmp_path, 12)]
    printed = lightpass(*replay, "--out", tmp_path / "fates.csv").stdout
    fates = pd.read_csv(tmp_path / "fates.csv")
    assert f"{fates['holds'].sum()} of {len(fates)} hold" in printed and " s early" in printed
    totals = json.loads(lightpass(*replay, "--json").stdout)
    assert totals["lost_gbit"] == pytest.approx(fates["lost_gbit"].sum())
    assert "give the newer orbits" in lightpass("replay", run.folder, expect=2).stderr
