"""The ledger, as reports of flown links come in and as the task file changes."""

import pandas as pd
import pytest

from lightpass.data import InputError, load_scenario
from lightpass.flows import run_scenario
from lightpass.flows.serving.urgent_tasks import newly_at_risk, tasks_at_risk
from support.desk import IN_VIEW, Desk, minutes_of


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path)


def test_what_a_link_lost_is_planned_again_even_if_its_report_comes_late(desk):
    desk.add("a", 100, deadline=600, sensor="SAR")
    desk.add("b", 123.456, imager="EO-2")
    links = desk.plan(0).table("links").set_index("imager", drop=False)
    over = minutes_of(links.end.max()) + 1
    desk.plan(over)
    assert (desk["a"].status, desk["a"].assumed_gbit, desk["a"].confirmed_gbit) == (
        "finished",
        100,
        0,
    )

    desk.report(links.loc["EO-1"], 96)
    desk.report(links.loc["EO-2"], 123.45)
    run = desk.plan(over + 1)
    a, b = desk["a"], desk["b"]
    assert (a.status, a.confirmed_gbit, a.assumed_gbit, a.lost_gbit) == ("carried", 96, 0, 4)
    assert (b.status, b.confirmed_gbit) == ("finished", pytest.approx(123.456))
    assert desk.planned_gbit("a") == pytest.approx(4) and desk.said("carried 4 Gbit less")
    assert run.table("tasks").sensor.tolist() == ["SAR"]

    desk.flown.clear()  # as when a log is rotated
    desk.plan(minutes_of(run.table("links").end.max()) + 1)
    a = desk["a"]
    assert (a.status, a.confirmed_gbit, a.assumed_gbit) == ("finished", 96, pytest.approx(4))
    assert a.last_sent == run.table("links").end.max() and not desk.said("less")


@pytest.mark.slow
def test_a_corrected_report_takes_the_repeat_back(desk):
    desk.add("a", 100, deadline=600)
    link = desk.plan(0).table("links").iloc[0]
    desk.report(link, 0)
    desk.plan(minutes_of(link.end) + 0.1, **{"rolling.freeze_s": 36_000})
    assert pd.isna(desk["a"].first_sent) and desk.planned_gbit("a") == pytest.approx(100)
    desk.flown.clear()
    desk.report(link, 100)
    desk.plan(minutes_of(link.end) + 0.2, **{"rolling.freeze_s": 36_000})
    assert (desk["a"].status, desk["a"].sent_gbit, desk.planned_gbit("a")) == ("finished", 100, 0)


@pytest.mark.slow
def test_reports_that_fit_no_link_are_named_once(desk):
    desk.add("a", 100)
    link = desk.plan(0).table("links").iloc[0]
    desk.flown.append(("EO-9", "2026-04-27 12:00", 5))
    desk.report(link, 800)
    desk.plan(175)
    assert desk.said("at the time of 1 row (EO-9 at") and desk.said("only the planned volume")
    assert desk["a"].sent_gbit == 100
    desk.plan(176)
    assert not desk.said("flown.csv")
    desk.report(link, 7)
    with pytest.raises(InputError, match=r"flown.csv, line 4: .* differs from an earlier row"):
        desk.plan(177)


def test_an_edited_row_amends_its_task_and_sends_nothing_twice(desk):
    desk.add("long", 20_000, deadline=1000)
    desk.add("short", 50, imager="EO-2", deadline=30)
    desk.plan(0)
    desk.add("long", 2500, deadline=200)
    desk.add("short", 80, imager="EO-2")
    run = desk.plan(40)
    assert desk["long"].sent_gbit > 1000
    assert desk["long"].sent_gbit + desk.planned_gbit("long") == pytest.approx(2500)
    assert desk.planned_gbit("short") == pytest.approx(30)
    assert run.record["results"]["rolling"]["tasks_amended"] == 2

    again = load_scenario(run.folder / "scenario.toml")
    repeated = run_scenario(again, desk.folder / "again", previous=run.record["previous"])
    pd.testing.assert_frame_equal(repeated.table("tasks"), run.table("tasks"))


def test_a_cancelled_task_gives_up_even_its_frozen_links(desk):
    desk.add("a", 20_000, cancelled="")
    desk.add("b", 500, cancelled="no", imager="EO-2")
    desk.plan(0)
    desk.tasks["a"]["cancelled"] = "yes"
    run = desk.plan(5)
    assert (desk["a"].status, desk.planned_gbit("a")) == ("cancelled", 0)
    assert 0 < desk["a"].sent_gbit < 300
    changes = run.table("changes").query("imager == 'EO-1'")
    assert set(changes.change) == {"dropped"} and "task cancelled" in set(changes.reason)

    del desk.tasks["a"]
    desk.plan(6)
    assert desk["a"].status == "cancelled" and not desk.said("no longer lists")
    desk.add("a", 20_000)
    desk.plan(7)
    assert desk.planned_gbit("a") > 0


def test_a_deleted_row_stays_planned_and_is_mentioned_once(desk):
    desk.add("a", 300, release=100)
    desk.plan(0)
    desk.tasks.clear()
    for minutes, mentioned in ((1, True), (2, False)):
        desk.plan(minutes)
        assert desk.planned_gbit("a") == pytest.approx(300)
        assert desk.said("no longer lists 1 task (a)") == mentioned


@pytest.mark.slow
def test_a_delivered_task_is_never_reported_however_long_its_row_stays(desk):
    desk.add("a", 100, deadline=50)
    desk.plan(0)
    for days in (0.1, 1, 30, 31):
        desk.plan(days * 1440)
        assert desk["a"].status == "finished" and not desk.said("(a)")
    desk.add("late", 5, release=31 * 1440 - 60, deadline=31 * 1440)
    desk.add("a", 100, release=32 * 1440, deadline=32 * 1440 + 100)  # its id, used again
    desk.plan(32 * 1440)
    assert desk.said("1 task (late) expired")
    assert (desk["a"].status, desk.planned_gbit("a")) == ("new", pytest.approx(100))


def test_an_urgent_task_at_risk_is_news_once(desk):
    desk.add("flood", 90_000, priority=9)
    desk.add("tomorrow", 5, priority=9, release=1440, deadline=1500)
    assert [task.task_id for task in newly_at_risk(desk.plan(0))] == ["flood"]
    run = desk.plan(1)
    assert (len(tasks_at_risk(run)), newly_at_risk(run)) == (1, [])


def test_an_order_moved_to_another_imager_starts_afresh(tmp_path):
    pair = [{"name": "EO-1", "longitude_deg": 0}, {"name": "EO-2", "longitude_deg": 5}]
    desk = Desk(tmp_path, **IN_VIEW | {"imagers": [{"geostationary": pair}]})
    desk.add("a", 20_000, deadline=900)
    desk.report(desk.plan(0).table("links").iloc[0], 5000)
    desk.plan(180)
    assert desk["a"].sent_gbit == 5000
    for minutes, imager in ((190, "EO-2"), (200, "EO-1")):
        desk.tasks["a"]["imager"] = imager
        run = desk.plan(minutes)
        assert desk["a"].sent_gbit == 0 and pd.isna(desk["a"].first_sent)
        assert run.table("tasks").volume_gbit.tolist() == [20_000]
        assert desk.said("Another imager has taken over 1 task (a)")


def test_an_id_can_be_used_again_as_soon_as_its_task_is_finished(desk):
    desk.add("daily", 100, deadline=50)
    desk.plan(0)
    desk.add("daily", 100, release=60)
    desk.plan(55)
    assert (desk["daily"].status, desk.planned_gbit("daily")) == ("new", pytest.approx(100))
