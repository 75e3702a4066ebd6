"""An operator who keeps a task file, reports what was flown, and plans again."""

import itertools
from datetime import UTC, datetime, timedelta

import pandas as pd

from support.runs import run_without_report
from support.scenarios import quick_demo

START = datetime(2026, 4, 27, 12, tzinfo=UTC)
# An imager that stands over a station, so that it can send 1 Gbit/s at any time.
IN_VIEW = {
    "imagers": [{"geostationary": [{"name": "EO-1", "longitude_deg": 0}]}],
    "relays": [],
    "stations": [
        {"sites": [{"name": "Site", "latitude_deg": 0, "longitude_deg": 0}], "rate_gbps": 1}
    ],
    "link.hold": True,
}


def at(minutes):
    return START + timedelta(minutes=minutes)


def minutes_of(time):
    return (time - START) / timedelta(minutes=1)


class Desk:
    def __init__(self, folder, **settings):
        self.folder, self.tasks, self.flown, self.last = folder, {}, [], None
        self.settings, self.numbers = settings, itertools.count()

    def add(self, task_id, volume_gbit, release=0, deadline=170, imager="EO-1", **others):
        times = {"release": at(release), "deadline": at(deadline)}
        self.tasks[task_id] = {"imager": imager, "priority": 3, "volume_gbit": volume_gbit}
        self.tasks[task_id] |= times | others

    def report(self, link, delivered_gbit):
        self.flown.append((link.imager, f"{link.start:%Y-%m-%d %H:%M:%S}", delivered_gbit))

    def plan(self, minutes, **settings):
        columns = ["task_id", "imager", "priority", "volume_gbit", "release", "deadline"]
        rows = pd.DataFrame({"task_id": id_} | row for id_, row in self.tasks.items())
        rows = rows if len(rows) else pd.DataFrame(columns=columns)
        rows.to_csv(self.folder / "tasks.csv", index=False)
        flown = pd.DataFrame(self.flown, columns=["imager", "start", "delivered_gbit"])
        flown.to_csv(self.folder / "flown.csv", index=False)
        files = {"tasks.file": "tasks.csv", "rolling.flown": "flown.csv"}
        files = {key: self.folder / name for key, name in files.items()}
        scenario = quick_demo({"start": at(minutes)} | files | self.settings | settings)
        out = self.folder / str(next(self.numbers))
        self.last = run_without_report(scenario, out, self.last)
        return self.last

    def __getitem__(self, task_id):
        return self.last.table("ledger").set_index("task_id").loc[task_id]

    def planned_gbit(self, task_id):
        slices = self.last.table("schedule")
        return slices.volume_gbit[slices.task_id == task_id].sum()

    def said(self, text):
        return any(text in message for message in self.last.record["warnings"])
