"""Rolling plans under an operator's rules: held links, whole tasks, terminals and storage."""

from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

from support.desk import Desk, at, minutes_of
from support.scenarios import orbit

# One relay, so high that a link to it lasts as long as there is data.
FAR = {
    "relays": [{"orbits": [orbit("FAR", 35_786, 90, raan_deg=90, anomaly_deg=0)]}],
    "link": {"hold": True, "max_range_km": float("inf")},
}


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path, **FAR)


def long_link(desk):
    links = desk.plan(0).table("links")
    link = links.loc[(links.end - links.start).idxmax()]
    assert link.end - link.start > timedelta(minutes=40)
    return link, minutes_of(link.start)


def test_a_long_link_gives_way_to_urgent_work_once_the_freeze_is_over(desk):
    desk.add("bulk", 50_000)
    link, began = long_link(desk)
    desk.add("alert", 5, release=began + 5, deadline=began + 18, priority=9)
    run = desk.plan(began + 5)
    head = run.table("links").iloc[0]
    assert (head.start, head.end) == (link.start, at(began + 15))
    assert desk.planned_gbit("alert") == pytest.approx(5)
    assert "moved" in set(run.table("changes").change)


@pytest.mark.slow
def test_a_long_link_stays_whole_while_nothing_changes(desk):
    for number in range(40):
        desk.add(f"file-{number}", 100)
    link, began = long_link(desk)
    for minutes in (5, 6, 20):
        run = desk.plan(began + minutes, **{"rolling.steady": True})
        head = run.table("links").iloc[0]
        assert (head.start, head.end) == (link.start, link.end)
        assert link.start not in set(run.table("changes").previous_start)
    assert (run.table("ledger").status == "finished").sum() >= 3


@pytest.mark.slow
def test_frequent_runs_do_not_chop_a_link_to_pieces(desk):
    desk.add("bulk", 50_000)
    link, began = long_link(desk)
    for minutes in range(1, 5):
        desk.add(f"routine-{minutes}", 1, release=began + minutes)
        links = desk.plan(began + minutes, **{"rolling.freeze_s": 30}).table("links")
        assert links.start[0] == link.start and links.end[0] >= link.start + timedelta(seconds=500)


def test_a_whole_task_counts_only_when_the_last_of_it_arrives(desk):
    for name in "abc":
        desk.add(name, 50, whole=True)
    slices = desk.plan(0).table("schedule")
    (link,) = desk.last.table("links").itertuples()
    first, second, third = slices.task_id
    desk.report(link, 97)
    run = desk.plan(minutes_of(link.end) + 1)
    ledger = run.table("ledger").set_index("task_id").loc[[first, second, third]]
    assert ledger.confirmed_gbit.tolist() == pytest.approx([50, 47, 0])
    assert ledger.delivered_gbit.tolist() == [50, 0, 0]
    left = run.table("tasks").set_index("task_id")
    assert (left.volume_gbit[second], left.priority[second]) == pytest.approx((3, 7.99))

    desk.plan(175)
    assert desk.last.table("ledger").delivered_gbit.tolist() == [50, 50, 50]


@pytest.mark.slow
def test_fewer_terminals_drop_the_links_that_counted_on_them(desk):
    for imager in ("EO-1", "EO-2"):
        desk.add(imager, 50_000, imager=imager)
    links = desk.plan(0, **{"hardware.relay_terminals": 2}).table("links")
    both_on = minutes_of(links.groupby("imager").start.min().max()) + 2
    run = desk.plan(both_on, **{"hardware.relay_terminals": 2})
    assert run.record["results"]["rolling"]["links_frozen"] >= 2
    run = desk.plan(both_on + 1)
    assert set(run.table("handover").query("status == 'cut'").reason) == {"link rules changed"}


RECEIVERS = {
    "relays that step their rate": {
        "link.rates": [{"up_to_km": 2500, "gbps": 2.5}, {"up_to_km": 5000, "gbps": 0.6}],
        "link.margin": 5,
    },
    "stations": {
        "relays": [],
        "stations": [
            {
                "sites": [{"name": "Svalbard", "latitude_deg": 78.2, "longitude_deg": 15.4}],
                "terminals": 2,
                "acquisition_s": 12,
            },
            {"sites": [{"name": "Troll", "latitude_deg": -72.0, "longitude_deg": 2.5}]},
        ],
    },
}


@pytest.mark.slow
@pytest.mark.parametrize("receivers", RECEIVERS)
def test_the_ledger_agrees_with_a_fleet_that_flies_each_plan(receivers, tmp_path):
    """Every run is verified. Here a fleet flies them, loses data, and counts what has arrived."""
    random = np.random.default_rng(1)
    rules = {"link.hold": True, "tasks.whole": True, "hardware.imager_storage_gbit": 900}
    rolling = {"rolling.lead_s": 60, "rolling.freeze_s": 90}
    desk, now, flown = Desk(tmp_path, **rules | rolling | RECEIVERS[receivers]), 0.0, []

    def plan(slices):
        """A slice on the air stops at once if its task has had no room on board."""
        run = desk.plan(now)
        if run.has("handover"):
            cut = run.table("handover").query("status == 'cut'")
            assert (cut.end == at(now)).all()
            assert all(desk[task_id].status == "storage full" for task_id in cut.task_id)
            flown.append(cut.merge(slices[["task_id", "data_start", "opened"]]))
        return run

    slices, arrives = None, {}
    for number in range(9):
        for index in range(8):
            release, imager = now + random.uniform(-5, 10), f"EO-{random.integers(1, 4)}"
            terms = {"priority": random.choice([2, 5, 9]), "imager": imager}
            desk.add(f"{number}-{index}", random.uniform(5, 250), release, release + 150, **terms)
        slices = plan(slices).table("schedule")
        slices["opened"] = slices.groupby("link_id").start.transform("min")
        # The next run comes while a link is on the air.
        later = slices[slices.end > at(now + 4)]
        now = round(minutes_of(later.end.min()) - 0.1, 2) if len(later) else now + 30
        flown.append(slices[slices.end <= at(now)])
        on_air = set(slices.opened[slices.end > at(now)])
        desk.flown.clear()
        for (imager, opened), link in pd.concat(flown).groupby(["imager", "opened"]):
            if opened not in on_air:
                arrives.setdefault(opened, len(arrives) % 3 > 0)  # every third link is lost
                desk.flown.append((imager, opened, link.volume_gbit.sum() * arrives[opened]))

    ledger = plan(slices).table("ledger").set_index("task_id")
    flown = pd.concat(flown)
    arrived = flown[[arrives.get(opened, True) for opened in flown.opened]]
    arrived_gbit = arrived.groupby("task_id").volume_gbit.sum().reindex(ledger.index, fill_value=0)
    assert ledger.sent_gbit.tolist() == pytest.approx(arrived_gbit.tolist())
    assert (ledger.sent_gbit <= ledger.volume_gbit + 1e-6).all()
    assert ledger.lost_gbit.sum() > 0 and (ledger.status == "finished").sum() > 5
    assert (flown.groupby(["imager", "opened"]).size() > 1).any()
