"""Node numbers for contact plans. A satellite with a catalogue number keeps it in every run."""

import itertools
import re

import pyarrow as pa

from .delimited import write_header, write_rows
from .job import Job
from .selection import ROLES, fleet

_CATALOGUE_NUMBER = re.compile(r"[1-9][0-9]{0,8}")
_NODES_SUFFIX = ".nodes.csv"


def write_nodes(job: Job) -> dict[str, int]:
    """Number every satellite of the run, whatever the filters, so that exports agree."""
    members = [(*named, role) for role in ROLES for named in fleet(job.run, role).items()]
    ids = dict.fromkeys(satellite for satellite, _, _ in members)
    nodes = {each: int(each) for each in ids if _CATALOGUE_NUMBER.fullmatch(each)}
    free = (number for number in itertools.count(1) if str(number) not in ids)
    nodes |= {each: next(free) for each in ids if each not in nodes}

    rows = [
        {"node": nodes[each], "id": each, "name": name, "role": role}
        for each, name, role in members
    ]
    table = pa.Table.from_pylist(rows)
    with job.destination.stage(job.destination.beside(_NODES_SUFFIX)).open("wb") as file:
        write_header(file, table.column_names, for_spreadsheet=True)
        write_rows(file, table, for_spreadsheet=True)
    return nodes
