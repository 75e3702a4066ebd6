"""Node numbers for contact plans. A satellite with a catalogue number keeps it in every run."""

import itertools
import re
from collections.abc import Iterable

import pyarrow as pa

from ..sites import station_ids
from .delimited import write_header, write_rows
from .job import Job
from .selection import ROLES, fleet

_CATALOGUE_NUMBER = re.compile(r"[1-9][0-9]{0,8}")
_NODES_SUFFIX = ".nodes.csv"


def catalogue_nodes(ids: Iterable[str]) -> dict[str, int]:
    return {each: int(each) for each in ids if _CATALOGUE_NUMBER.fullmatch(each)}


def write_nodes(job: Job) -> dict[str, int]:
    """Number every satellite and station, whatever the filters, so that exports agree."""
    members = [(*named, role) for role in ROLES for named in fleet(job.run, role).items()]
    ids = dict.fromkeys(satellite for satellite, _, _ in members)
    nodes, stations = catalogue_nodes(ids), station_ids(job.run)
    free = (number for number in itertools.count(1) if str(number) not in ids)
    nodes |= {each: next(free) for each in ids if each not in nodes}

    rows = [
        {
            "node": nodes[id_],
            "id": id_,
            "name": name,
            "role": "station" if id_ in stations else role,
        }
        for id_, name, role in members
    ]
    table = pa.Table.from_pylist(rows)
    with job.destination.stage(job.destination.beside(_NODES_SUFFIX)).open("wb") as file:
        write_header(file, table.column_names)
        write_rows(file, table)
    return nodes
