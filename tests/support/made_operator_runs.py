"""A made-up run under an operator's rules, with held links, a station and a task sheet's extras."""

import numpy as np
import pandas as pd

from lightpass.data import Scenario
from lightpass.data.tables.schemas import FORMAT_VERSION
from lightpass.orbits import load_satellites
from support.made_runs import IMAGERS, WINDOW_EVERY_S, at, make_run, make_scenario

SVALBARD = {"name": "Svalbard", "latitude_deg": 78.23, "longitude_deg": 15.4, "altitude_m": 450}
FILES_PER_LINK = 3


def make_operator_run(folder, imagers=IMAGERS, windows_each=4, edit=None, **record):
    """Each window holds a link with three files of 2 GB, which start 40, 60 and 100 s into it.

    Every other turn is at Svalbard, where all the imagers overlap. Window 0 slows from 0.8 to 0.4
    Gbit/s at 90 s. The last two tasks are an urgent one that is missed and one not yet due.
    """

    def operate(tables):
        settings = make_scenario(imagers, windows_each * WINDOW_EVERY_S / 3600).model_dump()
        scenario = Scenario.model_validate(settings | {"stations": [{"sites": [SVALBARD]}]})
        tables["satellites"] = load_satellites(scenario)
        tables["windows"] = _windows(tables["windows"])
        tables |= _plan(tables["windows"])
        tables["front"], tables["operators"] = tables["front"].tail(1), tables["operators"].head(0)
        if edit:
            edit(tables)

    due = len(imagers) * windows_each * FILES_PER_LINK + 1
    results = {"volume_unit": {"name": "GB", "gbit": 8.0}, "requested_gbit": 16.0 * due}
    results |= record.pop("results", {})
    record |= {"format_version": FORMAT_VERSION, "results": results}
    return make_run(folder, "run", imagers, windows_each, operate, **record)


def _windows(windows):
    on_ground = windows["window_id"] % 2 == 1
    slower = windows["start"][0] + pd.Timedelta(seconds=90)
    steps = [{"start": windows["start"][0], "rate_gbps": 0.8}, {"start": slower, "rate_gbps": 0.4}]
    return windows.assign(
        relay=windows["relay"].mask(on_ground, "Svalbard"),
        rate_gbps=0.8,
        acquisition_s=np.where(on_ground, 10.0, np.nan),
        rate_steps=[steps, *[None] * (len(windows) - 1)],
    )


def _plan(windows):
    slices = windows.loc[windows.index.repeat(FILES_PER_LINK), ["window_id", "imager", "relay"]]
    opens, place = windows["start"][slices.index].array, np.arange(len(slices)) % FILES_PER_LINK
    slices = slices.reset_index(drop=True)
    data_start = opens + pd.to_timedelta(np.array([40, 60, 100])[place], unit="s")
    slices = slices.assign(
        task_id=[f"F{row}" for row in slices.index],
        link_id=slices["window_id"],
        start=pd.Series(data_start).mask(place == 0, pd.Series(opens)),
        data_start=data_start,
        end=data_start + pd.to_timedelta(np.where(slices.index == 2, 40, 20), unit="s"),
        volume_gbit=16.0,
    )
    firsts = {name: (name, "first") for name in ("window_id", "imager", "relay", "start")}
    links = slices.groupby("link_id", as_index=False).agg(
        **firsts,
        data_start=("data_start", "first"),
        end=("end", "last"),
        slices=("end", "size"),
        volume_gbit=("volume_gbit", "sum"),
    )
    ids = [*slices["task_id"], "missed", "tomorrow"]
    sent = np.arange(len(ids)) < len(slices)
    release = pd.Series([*opens, at(0), at(10**6)], dtype=opens.dtype)
    tasks = pd.DataFrame(
        {
            "task_id": ids,
            "imager": [*slices["imager"], *slices["imager"][:2]],
            "priority": [*np.array([9.0, 2.0, 2.0])[place], 9.0, 9.0],
            "volume_gbit": 16.0,
            "release": release,
            "deadline": release + pd.Timedelta(minutes=30),
            "volume_unit": "GB",
            "Customer": [f"Agency {row % 7}" for row in range(len(ids))],
        }
    )
    completion = tasks[["task_id"]].assign(
        delivered_gbit=16.0 * sent,
        completion=1.0 * sent,
        slices=1 * sent,
        reason=[*[""] * len(slices), "storage full", "not yet due"],
        detail=[*[""] * len(slices), "Its imager has no room.", ""],
        waited_for=[*np.array(["acquisition", "imager", "imager"])[place], "", ""],
    )
    return {"tasks": tasks, "schedule": slices, "links": links, "completion": completion}
