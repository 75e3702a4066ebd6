"""CZML for Cesium: satellites that move in the inertial frame, and a line for each link."""

import html
import json
import re
from collections.abc import Iterator
from datetime import datetime
from typing import Any, TextIO

import numpy as np
import pandas as pd

from ...data.messages import count
from ..names import Names, satellite_names
from .ephemeris import Ephemeris, ephemerides, span, usable_satellites
from .job import Job
from .rows import selected_rows
from .selection import fleet

Packet = dict[str, Any]

_RGBA = {"imager": [255, 176, 59, 255], "relay": [122, 184, 255, 255], "link": [80, 255, 150, 255]}
_TRAIL_S = 3000


def write_czml(job: Job) -> str:
    start, end = span(job)
    names, selection = satellite_names(job.run), job.selection
    ids = {*(selection.imagers or fleet(job.run, "imager")), *selection.relays}
    linked = {relay for rows in selected_rows(job) for relay in rows["relay"].unique()}

    satellites = links = 0
    with job.destination.open_text(job.destination.path) as file:
        file.write("[" + json.dumps(_document(job.run.scenario.name, start, end)))
        for ephemeris in ephemerides(job, usable_satellites(job, ids | linked)):
            _append(file, _satellite(ephemeris, names))
            satellites += 1
        for rows in selected_rows(job) if linked else ():
            for packet in _links(rows, links, names):
                _append(file, packet)
            links += len(rows)
        file.write("]\n")
    noun = "link" if job.table == "schedule" else "window"
    return f"{count(satellites, 'satellite')} and {count(links, noun)}"


def _append(file: TextIO, packet: Packet) -> None:
    file.write(",\n" + json.dumps(packet, separators=(",", ":"), allow_nan=False))


def _iso(time: datetime) -> str:
    return f"{time:%Y-%m-%dT%H:%M:%S.%f}Z"


def _document(name: str, start: datetime, end: datetime) -> Packet:
    clock = {"interval": f"{_iso(start)}/{_iso(end)}", "currentTime": _iso(start), "multiplier": 30}
    return {"id": "document", "name": name, "version": "1.0", "clock": clock}


def _solid(kind: str) -> Packet:
    return {"solidColor": {"color": {"rgba": _RGBA[kind]}}}


def _satellite(ephemeris: Ephemeris, names: Names) -> Packet:
    first, last = (_iso(time) for time in ephemeris.times[[0, -1]].tolist())
    offsets_s = (ephemeris.times - ephemeris.times[0]) / np.timedelta64(1, "s")
    samples = np.column_stack([offsets_s, (1000 * ephemeris.position_km).round(1)])
    packet = {
        "id": f"satellite/{ephemeris.id}",
        "name": names[ephemeris.id],
        "availability": f"{first}/{last}",
        "position": {
            "referenceFrame": "INERTIAL",
            "epoch": first,
            "interpolationAlgorithm": "LAGRANGE",
            "interpolationDegree": ephemeris.degree,
            "cartesian": samples.ravel().tolist(),
        },
        "point": {"pixelSize": 5, "color": {"rgba": _RGBA[ephemeris.role]}},
    }
    if ephemeris.role == "imager":
        packet["path"] = {"leadTime": _TRAIL_S, "trailTime": _TRAIL_S, "material": _solid("imager")}
        packet["label"] = {
            "text": names[ephemeris.id],
            "font": "13px sans-serif",
            "pixelOffset": {"cartesian2": [0, -16]},
        }
    return packet


def _links(rows: pd.DataFrame, first_number: int, names: Names) -> Iterator[Packet]:
    for number, row in enumerate(rows.to_dict("records"), first_number):
        ends = row["imager"], row["relay"]
        if "task_id" in row:
            about = f"{row['volume_gbit']:.2f} Gbit of task {row['task_id']}"
        else:
            about = f"Window {row['window_id']}, at {row['rate_gbps']:.3f} Gbit/s"
        yield {
            "id": f"link/{number}",
            "name": f"{names[ends[0]]} to {names[ends[1]]}",
            "description": html.escape(about),  # The one field that Cesium shows as HTML.
            "availability": f"{_iso(row['start'])}/{_iso(row['end'])}",
            "polyline": {
                "positions": {"references": [_position_of(satellite) for satellite in ends]},
                "arcType": "NONE",
                "width": 2,
                "material": _solid("link"),
            },
        }


def _position_of(satellite: str) -> str:
    escaped = re.sub(r"[\\#.]", r"\\\g<0>", satellite)
    return f"satellite/{escaped}#position"
