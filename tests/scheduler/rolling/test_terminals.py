"""A terminal's rules at the boundary between two plans."""

import numpy as np
import pandas as pd
import pytest

from lightpass.data.tables.parquet import write_table
from lightpass.scheduler import verify_run
from support.desk import IN_VIEW, Desk, at, minutes_of
from support.terminals import terminal_rules

OPTICAL = IN_VIEW | {"stations": [IN_VIEW["stations"][0] | {"optical": True}], "hours": 2}
OPTICAL["link.max_range_km"] = 40_000
DUTY = {"hardware.laser_duty": {"on_s": 300, "period_s": 1800}}
PICTURES = {"hardware.link_while_imaging": False, "tasks.imaging_s": 60}


def reasons(run):
    return set(run.table("handover").reason) - {""}


def test_laser_time_is_remembered_through_quick_runs(tmp_path):
    desk = Desk(tmp_path, **OPTICAL | DUTY)
    desk.add("first", 270, deadline=5)
    runs = [desk.plan(0)]
    flown = runs[0].table("links")[["start", "end"]]
    desk.add("second", 200, release=6)
    runs += [desk.plan(minutes) for minutes in (2, 6, 7, 20)]
    assert runs[1].table("past_links").empty  # the link is frozen, and counts once
    for run in runs[2:]:
        assert run.table("past_links")[["start", "end"]].equals(flown)
        assert run.table("links").start.min() >= at(29.999)
        assert desk.planned_gbit("second") == pytest.approx(200)

    # The verifier holds new links to the past ones.
    longer = runs[-1].table("past_links").assign(end=at(19))
    write_table(longer, runs[-1].path("past_links"))
    assert {violation.rule for violation in verify_run(runs[-1].folder)} == {"duty"}


def test_a_new_duty_cycle_counts_the_links_flown_before_it(tmp_path):
    desk = Desk(tmp_path, **OPTICAL)
    desk.add("first", 270, deadline=5)
    assert not any(run.has("past_links") for run in (desk.plan(0), desk.plan(6), desk.plan(7)))
    desk.add("second", 200, release=8)
    assert desk.plan(8, **DUTY).table("links").start.min() >= at(29.999)


def test_a_new_picture_ends_a_frozen_link_and_a_cancelled_one_does_not(tmp_path):
    desk = Desk(tmp_path, **OPTICAL | PICTURES | {"rolling.freeze_s": 600})
    desk.add("long", 500, deadline=20, cancelled="")
    link = desk.plan(0).table("links").iloc[0]
    middle = minutes_of(link.start) + 4
    desk.add("new", 20, release=middle, cancelled="yes")
    assert reasons(desk.plan(middle - 3)) == set()
    desk.tasks["new"]["cancelled"] = ""
    run = desk.plan(middle - 2)
    assert reasons(run) == {"picture"}
    links = run.table("links")
    assert not ((links.start < at(middle)) & (links.end > at(middle - 1))).any()


def test_a_closed_task_still_takes_its_picture(tmp_path):
    desk = Desk(tmp_path, **OPTICAL | PICTURES)
    desk.add("done", 20, deadline=30)
    desk.plan(0)
    desk.tasks["done"] |= {"release": at(20), "imaging_s": 600}
    desk.add("long", 3000, release=7, deadline=40, imaging_s=0)
    links = desk.plan(7).table("links")
    assert desk["done"].status == "finished" and desk.planned_gbit("long") > 1000
    assert not ((links.start < at(20)) & (links.end > at(10))).any()


@pytest.mark.parametrize(
    ("changed", "expected"),
    [
        ({"slew_deg_s": 0.7}, {"link rules changed"}),
        ({"turnaround_s": 91}, {"link rules changed"}),
        ({"duty": {"on_s": 300, "period_s": 901}}, {"link rules changed"}),
        ({"slew_deg_s": 2, "turnaround_s": 5, "duty": {"on_s": 400, "period_s": 800}}, set()),
    ],
)
def test_frozen_links_survive_only_rules_that_are_no_tighter(tmp_path, changed, expected):
    desk = Desk(tmp_path, hours=1, **terminal_rules())
    desk.add("a", 200, deadline=20)
    link = desk.plan(0).table("links").iloc[0]
    run = desk.plan(minutes_of(link.start) + 0.6, **terminal_rules(**changed))
    assert reasons(run) == expected
    if not expected:
        copy = run.table("windows").query("opened_by == 'frozen'").iloc[0]
        assert (copy.slew_deg_s, copy.turnaround_s, copy.duty_on_s) == (2, 5, 400)
        planned = desk.folder / "0" / "windows.parquet"
        window = pd.read_parquet(planned).set_index("window_id").loc[link.window_id]
        ranges_km = np.linalg.norm(window.pointing_km.reshape(-1, 3), axis=1)
        shares = [(t - window.start) / (window.end - window.start) for t in (copy.start, copy.end)]
        expected_km = np.interp(shares, np.linspace(0, 1, len(ranges_km)), ranges_km)
        found_km = np.linalg.norm(copy.pointing_km.reshape(-1, 3)[[0, -1]], axis=1)
        assert found_km == pytest.approx(expected_km, rel=0.01)
