"""A run with real terminals: its check against the orbits, its page, its commands, its replay."""

import shutil
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from skyfield.api import EarthSatellite, load, wgs84

from lightpass.data.tables.parquet import write_table
from lightpass.flows.replay import replay_run
from lightpass.orbits.element_set import from_table
from lightpass.orbits.formats.writers import numbered, write_elements
from lightpass.orbits.propagation.propagator import satrecs
from lightpass.outputs import export, write_report
from lightpass.outputs.replay import replay_text
from lightpass.scheduler import verify_run
from support.browser import chromium, figures, listed, markup, visit
from support.desk import Desk
from support.scenarios import lightpass
from support.series import slew_angle_deg
from support.terminals import LIMITS, terminal_rules

LASER = {"name": "Laser", "latitude_deg": 78.0, "longitude_deg": 15.0, "optical": True}
RADIO = {"name": "Radio", "latitude_deg": -72.0, "longitude_deg": 2.5}
STATIONS = {"stations": [{"sites": [LASER, RADIO], "rate_gbps": 3}], "receivers": "both"}
DUTY = {"on_s": 600, "period_s": 900}


def busy_run(folder, duty):
    rules = terminal_rules(duty=duty) | STATIONS | {"link.hold": True, "hours": 2}
    rules["schedule.generations"] = 100  # enough to find the passes over both stations
    desk = Desk(folder, **rules)
    for n in range(24):
        desk.add(f"T{n}", 900, release=4 * n, deadline=4 * n + 25, imager=f"EO-{n % 2 + 1}")
    return desk.plan(0)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return busy_run(tmp_path_factory.mktemp("terminals"), DUTY)


@pytest.fixture(scope="module")
def restless(tmp_path_factory):
    """No laser rests, so links start the moment that their slews end."""
    return busy_run(tmp_path_factory.mktemp("restless"), {"on_s": 900, "period_s": 900})


@pytest.fixture(scope="module")
def commands(run, tmp_path_factory):
    path = tmp_path_factory.mktemp("commands") / "all.csv"
    export(run, "commands", path, step_s=100)
    return pd.read_csv(path, parse_dates=["time", "until"], date_format="ISO8601")


def laser_pairs(run):
    for _, own in (
        run.table("links").query("relay != 'Radio'").sort_values("start").groupby("imager")
    ):
        yield from pairwise(own.itertuples())


def relays_ahead(run, ahead_deg):
    satellites = run.table("satellites")
    satellites.loc[satellites.role == "relay", "mean_anomaly_deg"] += ahead_deg
    return satellites.assign(mean_anomaly_deg=satellites.mean_anomaly_deg % 360)


def test_verify_checks_slews_against_the_orbits_and_not_only_the_windows(restless, tmp_path):
    run = restless
    lightpass("verify", run.folder)
    folder = shutil.copytree(run.folder, tmp_path / "moved")
    write_table(relays_ahead(run, 8), folder / "satellites.parquet")
    assert verify_run(folder) == []
    assert "by the orbits it must turn" in lightpass("verify", folder, expect=1).stdout


def test_each_slew_is_commanded_to_the_imager(run, commands):
    slews = commands.query("command == 'slew'").set_index("link_id")
    angles, pairs = ["azimuth_deg", "elevation_deg"], list(laser_pairs(run))
    assert len(slews) == len(pairs) > 5
    for last, link in pairs:
        slew, own = slews.loc[link.link_id], commands[commands.satellite == link.imager]
        angle_deg = slew_angle_deg(run.table("satellites"), last, link)
        assert (slew.satellite, slew.partner, slew.time) == (link.imager, link.relay, last.end)
        assert slew.slew_deg == pytest.approx(angle_deg, abs=1e-3)
        needed_s = (slew.until - slew.time).total_seconds()
        assert needed_s == pytest.approx(angle_deg / LIMITS["slew_deg_s"], abs=1e-3)
        own = own.drop_duplicates(["link_id", "command"]).set_index(["link_id", "command"])[angles]
        assert [*slew[[f"from_{name}" for name in angles]], *slew[angles]] == pytest.approx(
            [*own.loc[last.link_id, "release"], *own.loc[link.link_id, "acquire"]], abs=1e-4
        )


def test_point_ahead_is_the_angle_between_the_light_received_and_the_light_sent(run, commands):
    """In skyfield's frame, from the partner one light time earlier to one light time later."""
    timescale, orbits = load.timescale(), run.table("satellites").query("role != 'station'")
    bodies = {
        id_: EarthSatellite.from_satrec(record, timescale)
        for id_, record in zip(orbits.id, satrecs(orbits), strict=True)
    } | {"Laser": wgs84.latlon(LASER["latitude_deg"], LASER["longitude_deg"])}
    pointed = commands.dropna(subset="range_km")
    by_radio = (pointed.partner == "Radio") | (pointed.satellite == "Radio")
    assert by_radio.any() and pointed.point_ahead_urad.isna().equals(by_radio)
    rows = pointed[~by_radio].groupby(["satellite", "partner"]).head(1)
    assert "Laser" in set(rows.satellite) and rows.point_ahead_urad.max() > 30
    for row in rows.itertuples():
        now, own = timescale.from_datetime(row.time), bodies[row.satellite]
        light_days = row.range_km / 299_792.458 / 86_400
        was, will_be = (
            (bodies[row.partner] - own).at(now + sign * light_days).xyz.km for sign in (-1, 1)
        )
        ahead_urad = 1e6 * (will_be / np.linalg.norm(will_be) - was / np.linalg.norm(was))
        if row.satellite == "Laser":
            axes = own.rotation_at(now)  # north, east and up
        else:
            down, state = -own.at(now).xyz.km, own.at(now)
            right = np.cross(down, state.velocity.km_per_s)
            axes = [axis / np.linalg.norm(axis) for axis in (np.cross(right, down), right, down)]
        found = [row.point_ahead_x_urad, row.point_ahead_y_urad, row.point_ahead_z_urad]
        assert found == pytest.approx(np.dot(axes, ahead_urad), abs=0.02)
        assert row.point_ahead_urad == pytest.approx(np.linalg.norm(ahead_urad), abs=0.02)


def test_a_rolling_plan_slews_from_the_last_link_that_was_flown(tmp_path):
    desk = Desk(tmp_path, hours=1, **terminal_rules())
    desk.add("first", 100, deadline=5)
    [last] = desk.plan(0).table("links").itertuples()
    idle = desk.plan(20)
    assert idle.table("links").empty and len(idle.table("past_links")) == 1
    write_report(idle)
    desk.add("second", 100, release=30, deadline=40)
    run = desk.plan(21)
    [link] = run.table("links").itertuples()
    export(run, "commands", path := tmp_path / "commands.csv")
    [slew] = pd.read_csv(path, parse_dates=["time"]).query("command == 'slew'").itertuples()
    assert slew.time == run.scenario.start
    angle_deg = slew_angle_deg(run.table("satellites"), last, link)
    assert slew.slew_deg == pytest.approx(angle_deg, abs=1e-3)
    assert listed(write_report(run), "Terminals by imager")[0]["Slews"] == "1"


def test_without_orbits_the_slews_come_from_the_windows(run, tmp_path):
    files = {name: run.path(name) for name in ("windows", "tasks")}
    files |= {"plan": run.path("schedule"), "scenario": run.folder / "scenario.toml"}
    lightpass("schedule", *(f"--{k}={v}" for k, v in files.items()), "--out", tmp_path)
    given, found = (
        listed(page, "Terminals by imager")
        for page in (write_report(run, tmp_path / "a.html"), tmp_path / "report.html")
    )
    assert found == given


def test_replay_finds_the_slews_that_no_longer_fit(restless, tmp_path):
    run = restless

    def replay(satellites):
        write_elements(
            numbered(from_table(satellites.query("role == 'relay'"))), tmp_path / "r.csv"
        )
        return replay_run(run, {"relay": [tmp_path / "r.csv"]})

    assert replay(run.table("satellites")).links.holds.all()
    found = replay(newer := relays_ahead(run, 2))
    links = found.links.set_index("link_id")
    for last, link in laser_pairs(run):
        needed_s = slew_angle_deg(newer, last, link) / LIMITS["slew_deg_s"]
        late_s = max(needed_s - (link.start - last.end).total_seconds(), 0)
        assert links.slew_late_s[link.link_id] == pytest.approx(late_s, abs=0.03)
    late = links[links.slew_late_s > 0]
    assert len(late) and not late.holds.any() and (late.lost_gbit > 0).all()
    assert f"Slews   {len(late)} no longer fit" in replay_text(run, found.links, found.tasks)


def test_the_page_gives_each_imager_its_laser_time_slews_and_pictures(run, tmp_path):
    page = write_report(run, tmp_path / "page.html")
    row = listed(page, "Terminals by imager")[0]
    own = run.table("links").query("imager == 'EO-1' and relay != 'Radio'")
    on_s = (own.end - own.start).dt.total_seconds().sum()
    assert (row["Imager"], row["Laser time"]) == ("EO-1", f"{on_s / 60:.1f} min")
    assert (row["Duty limit"], row["Busiest period"]) == ("600 s in 900 s", "600 s")
    assert (row["Slews"], row["Pictures"], row["Imaging"]) == (str(len(own) - 1), "11", "88 s")
    text = markup(page)
    assert "1 radio station and 1 optical station" in text
    assert "“laser time used up” means that" in text
    traces = {trace.get("name") for trace in figures(page)["Where links happen"]["data"]}
    assert {"Optical stations", "Radio stations"} <= traces


def test_the_timeline_draws_them(run, tmp_path):
    script = "plot => Object.fromEntries(plot.data.map(trace => [trace.name, trace.y]))"
    with chromium() as browser, visit(browser, write_report(run, tmp_path / "page.html")) as page:
        drawn = page.eval_on_selector(".by-imager", script)
        assert len(drawn["Slew"]) == len(list(laser_pairs(run)))
        assert all(drawn[name] for name in ("Picture", "Link to an optical station"))
        assert page.eval_on_selector(".by-receiver", script)["Turnaround"]
        lines = page.eval_on_selector(".laser-time", script)
        assert {name: max(shares) for name, shares in lines.items()} == {"EO-1": 1, "EO-2": 1}
