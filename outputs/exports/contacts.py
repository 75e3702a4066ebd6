"""Contact plans for the delay-tolerant networking stacks HDTN and ION."""

import json
import math
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...data.messages import count, warn
from ...data.reading.times import format_time
from ..seconds import unix_microseconds
from .job import Job
from .nodes import write_nodes
from .rows import selected_rows

_LIGHT_KM_S = 299_792.458


class _Contact(NamedTuple):
    start_unix_s: int
    end_unix_s: int
    source: int
    destination: int
    rate_bit_s: int
    light_time_s: int


def write_hdtn(job: Job) -> str:
    start = job.run.scenario.start
    origin_s = 0 if job.unix_time or start is None else math.floor(start.timestamp())
    with job.destination.open_text(job.destination.path) as file:
        # Times cannot be negative, so a link that a rolling run finds under way starts at 0.
        contacts = _contacts(job, not_before_unix_s=origin_s)
        entries = (
            {
                "contact": index,
                "source": contact.source,
                "dest": contact.destination,
                "startTime": contact.start_unix_s - origin_s,
                "endTime": contact.end_unix_s - origin_s,
                "rateBitsPerSec": contact.rate_bit_s,
                "owlt": contact.light_time_s,
            }
            for index, contact in enumerate(contacts)
        )
        lines = ",\n".join(json.dumps(entry) for entry in entries)
        file.write(f'{{"contacts": [\n{lines}\n]}}\n')
    origin = format_time(datetime.fromtimestamp(origin_s, UTC))
    return f"{count(len(contacts), 'contact')} (in seconds from {origin})"


def write_ion(job: Job) -> str:
    with job.destination.open_text(job.destination.path) as file:
        contacts = _contacts(job)
        file.write("# Lightpass contact plan. Times are UTC, and rates are bytes per second.\n")
        for contact in contacts:
            span = f"{_ion_time(contact.start_unix_s)} {_ion_time(contact.end_unix_s)}"
            nodes = contact.source, contact.destination
            file.write(f"a contact {span} {nodes[0]} {nodes[1]} {contact.rate_bit_s // 8}\n")
            # A range holds in both directions only if the lower node comes first.
            file.write(f"a range {span} {min(nodes)} {max(nodes)} {contact.light_time_s}\n")
    return count(len(contacts), "contact")


def _ion_time(unix_s: int) -> str:
    return f"{datetime.fromtimestamp(unix_s, UTC):%Y/%m/%d-%H:%M:%S}"


def _contacts(job: Job, not_before_unix_s: int = 0) -> list[_Contact]:
    """One contact for each selected slice, in order of time. Also writes the table of nodes."""
    nodes = write_nodes(job)
    found = [
        contact._replace(start_unix_s=max(contact.start_unix_s, not_before_unix_s))
        for slices in selected_rows(job, ["rate_gbps", "range_mean_km"])
        for contact in _flows(slices, job.run.scenario.link.acquisition_s, nodes)
    ]
    # Both stacks give a special meaning to a rate of 0, and neither takes an empty interval.
    usable = [c for c in found if c.end_unix_s > c.start_unix_s and c.rate_bit_s >= 8]
    if dropped := len(found) - len(usable):
        warn(f"left out {count(dropped, 'slice')} in which data flows for no whole second")
    return sorted(usable)


def _flows(slices: pd.DataFrame, acquisition_s: float, nodes: dict[str, int]) -> Iterator[_Contact]:
    """The whole seconds of each slice in which data flows."""
    rate_gbps = slices["rate_gbps"].to_numpy()
    first_us = unix_microseconds(slices["start"]) + round(acquisition_s * 1e6)
    # A link kept from an earlier plan may send its volume before its time is up.
    needed_us = np.ceil(slices["volume_gbit"].to_numpy() / rate_gbps * 1e6).astype(np.int64)
    last_us = np.minimum(unix_microseconds(slices["end"]), first_us + needed_us)
    range_km = (
        np.nan_to_num(slices["range_mean_km"]) if "range_mean_km" in slices else 0 * rate_gbps
    )
    return map(
        _Contact,
        (-(-first_us // 1_000_000)).tolist(),
        (last_us // 1_000_000).tolist(),
        [nodes[imager] for imager in slices["imager"]],
        [nodes[relay] for relay in slices["relay"]],
        np.rint(rate_gbps * 1e9).astype(np.int64).tolist(),
        (range_km // _LIGHT_KM_S + 1).astype(int).tolist(),
    )
