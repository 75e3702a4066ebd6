"""Run folders with real orbits and a made-up, regular plan, so that tests know every row."""

import json
from datetime import UTC, datetime

import numpy as np
import pandas as pd

from lightpass.data import Scenario, open_run
from lightpass.data.files import file_digest, write_json
from lightpass.data.tables.parquet import write_table
from lightpass.orbits import load_satellites

START = datetime(2025, 3, 9, 23, tzinfo=UTC)
IMAGERS = ("EO-1", "EO-2", "EO-3")
WINDOW_EVERY_S = 600
REQUIRED_COLUMNS = ["window_id", "imager", "relay", "start", "end", "rate_gbps"]


def make_run(folder, command="run", imagers=IMAGERS, windows_each=12, edit=None, **record):
    """Each window holds one slice, and each task two. `edit(tables)` may change them first."""
    scenario = make_scenario(imagers, windows_each * WINDOW_EVERY_S / 3600)
    satellites = load_satellites(scenario)
    relays = satellites.loc[satellites["role"] == "relay", "id"].to_numpy()
    windows = _windows(np.array(imagers), relays, windows_each)
    tables = {"windows": windows}
    if command == "schedule":
        tables["windows"] = windows[REQUIRED_COLUMNS]
    else:
        tables |= {"satellites": satellites, "hotspots": _hotspots(relays)}
    if command != "windows":
        tables |= _plan(windows) | _search()
    if edit:
        edit(tables)
    for name, table in tables.items():
        write_table(table, folder / f"{name}.parquet")
    content = {
        "format_version": 1,
        "command": command,
        "created": "2025-03-09T12:00:00Z",
        "scenario": json.loads(scenario.model_dump_json()),
        "versions": {"lightpass": "0.1.0"},
        "inputs": {},
        "files": {path.name: file_digest(path) for path in folder.iterdir()},
        "timings": {"windows": 1.5},
        "warnings": [],
    } | record
    content["results"] = _results(tables, len(imagers), len(relays)) | record.get("results", {})
    write_json(folder / "run.json", content)
    return open_run(folder)


def make_scenario(imagers, hours):
    orbits = [
        {"name": name, "altitude_km": 600, "inclination_deg": 97.8, "raan_deg": 40 * index}
        for index, name in enumerate(imagers)
    ]
    walker = {"planes": 3, "per_plane": 4, "altitude_km": 1000, "inclination_deg": 60}
    groups = {"imagers": [{"orbits": orbits}], "relays": [{"walker": walker}]}
    return Scenario.model_validate({"name": "made", "start": START, "hours": hours, **groups})


def at(seconds):
    return START + pd.to_timedelta(np.rint(np.multiply(seconds, 1e6)), unit="us")


def _windows(imagers, relays, each):
    imager, turn = np.divmod(np.arange(len(imagers) * each), each)
    start_s = WINDOW_EVERY_S * turn + 7 * (imager % 20) + 0.123456
    duration_s = 200.5 + 10 * (turn % 12) + 20 * (imager % 7)
    return pd.DataFrame(
        {
            "window_id": np.arange(len(turn)),
            "imager": imagers[imager],
            "relay": relays[(4 * imager + turn // 2) % len(relays)],
            "start": at(start_s),
            "end": at(start_s + duration_s),
            "rate_gbps": 0.8 + (turn % 3) / 30,
            "duration_s": duration_s,
            "range_mean_km": 2000.0 + turn,
            "quality": (turn % 12 + 0.5) / 12,
            "clipped_start": turn == 0,
            "opened_by": "range",
        }
    )


def _hotspots(relays):
    rank = np.arange(len(relays))
    counts = dict.fromkeys(["windows", "overlapping_pairs", "conflict_windows", "most_imagers"], 2)
    return pd.DataFrame({"relay": relays, "overlap_s": 1.0, "score": rank / 20, **counts})


def _plan(windows):
    schedule = windows[["window_id", "imager", "relay", "start", "end"]].assign(
        task_id=[f"T{row // 2:03}" for row in range(len(windows))],
        volume_gbit=(windows["duration_s"] - 30) * windows["rate_gbps"],
    )
    tasks = schedule.groupby("task_id", as_index=False, sort=False).agg(
        imager=("imager", "first"),
        release=("start", "min"),
        deadline=("end", "max"),
        delivered_gbit=("volume_gbit", "sum"),
    )
    short = tasks.index % 6 == 5
    tasks["priority"] = np.where(tasks.index % 3 == 0, 9.0, 2.0)
    tasks["completion"] = np.where(short, 0.5, 1.0)
    tasks["volume_gbit"] = tasks["delivered_gbit"] / tasks["completion"]
    completion = tasks[["task_id", "delivered_gbit", "completion"]].assign(
        slices=2,
        reason=np.where(short, "too little capacity", ""),
        detail=np.where(short, "Its windows carry half of it.", ""),
    )
    tasks = tasks.drop(columns=["delivered_gbit", "completion"])
    return {"tasks": tasks, "schedule": schedule, "completion": completion}


def _search():
    utility, slices = np.array([0.5, 0.7, 0.875]), np.array([12, 24, 36])
    front = {"plan_id": [0, 1, 2], "f1": -10 * utility, "f2": slices / 10, "f3": [0.3, 0.1, 0.2]}
    front |= {"utility": utility, "slices": slices, "picked": [False, False, True]}
    history = {"generation": [0, 1, 2], "utility": utility, "hypervolume": [5.0, 8.0, 9.0]}
    operators = {"generation": [0, 0, 1, 1], "operator": ["random", "large"] * 2}
    operators["weight"] = [0.5, 0.5, 0.3, 0.7]
    tables = {"front": front, "history": history, "operators": operators}
    return {name: pd.DataFrame(columns) for name, columns in tables.items()}


def _results(tables, imagers, relays):
    geometry = {"windows": len(tables["windows"]), "relays_seen": relays, "relays_in_conflict": 5}
    geometry |= {"mean_duration_s": 275.5, "median_duration_s": 271.25}
    results = {"geometry": geometry | {"share_under_200_s": 0.125, "conflict_share": 0.375}}
    if "satellites" in tables:
        results["satellites"] = {"imagers": imagers, "relays": relays, "excluded": 0, "partial": 0}
    if "tasks" not in tables:
        return results
    tasks = tables["tasks"].merge(tables["completion"], on="task_id")
    urgent = tasks["priority"] >= 8
    for name, members in ("urgent", tasks[urgent]), ("routine", tasks[~urgent]), ("mean", tasks):
        results[f"{name}_completion"] = members["completion"].mean() if len(members) else None
    return results | {
        "algorithm": "amorea-plus",
        "pick": "max-utility",
        "seed": 1,
        "utility": 0.875,
        "bound": 0.9,
        "gap": 0.025,
        "requested_gbit": tasks["volume_gbit"].sum(),
        "delivered_gbit": tasks["delivered_gbit"].sum(),
    }


def with_no_links(tables):
    tables["schedule"] = tables["schedule"].head(0)
    tables["completion"] = tables["completion"].assign(
        delivered_gbit=0.0, completion=0.0, slices=0, reason="no window"
    )
    tables["front"] = tables["front"].tail(1).assign(slices=0, utility=0.0)
    tables["history"], tables["operators"] = tables["history"].head(0), tables["operators"].head(0)
