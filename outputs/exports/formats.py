"""The export formats, and the one call that writes any of them."""

from collections.abc import Callable, Iterable
from contextlib import ExitStack
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from ...data import InputError, Run, open_run
from ...data.tables.schemas import SCHEMAS
from .commands import write_commands
from .czml import write_czml
from .destination import Destination
from .hdtn import write_hdtn
from .ion import write_ion
from .job import Exported, Job
from .oem import write_oem
from .rows import PLAN_TABLES
from .selection import select
from .stk import write_stk
from .tables import write_csv, write_ecsv, write_parquet
from .xlsx import write_xlsx

_MIN_STEP_S, _MAX_STEP_S = 0.001, 600


class _Format(NamedTuple):
    """`write` says what it wrote. The first of `tables` that a run has is the default."""

    write: Callable[[Job], str]
    tables: tuple[str, ...]
    step_s: float = 60


_ANY_TABLE = tuple(dict.fromkeys(["windows", *SCHEMAS]))
_FORMATS = {
    "csv": _Format(write_csv, _ANY_TABLE),
    "ecsv": _Format(write_ecsv, _ANY_TABLE),
    "parquet": _Format(write_parquet, _ANY_TABLE),
    "xlsx": _Format(write_xlsx, PLAN_TABLES),
    "stk": _Format(write_stk, ("windows", *PLAN_TABLES)),
    "hdtn": _Format(write_hdtn, PLAN_TABLES),
    "ion": _Format(write_ion, PLAN_TABLES),
    "commands": _Format(write_commands, PLAN_TABLES, step_s=10),
    "czml": _Format(write_czml, (*PLAN_TABLES, "windows")),
    "oem": _Format(write_oem, (*PLAN_TABLES, "windows")),
}


def export(
    run: Run | str | Path,
    format: str,
    out: str | Path,
    *,
    table: str | None = None,
    imagers: Iterable[str | int] | str = (),
    relays: Iterable[str | int] | str = (),
    start: datetime | str | None = None,
    end: datetime | str | None = None,
    min_quality: float | None = None,
    step_s: float | None = None,
    unix_time: bool = False,
) -> Exported:
    """Write a run as csv, ecsv, parquet, xlsx, stk, hdtn, ion, commands, czml or oem.

    `imagers` and `relays` are ids, names or patterns such as "SKYSAT*". A row is kept, whole, if
    it overlaps `start` to `end`. `step_s` is the spacing of samples: by default 60 in czml and
    oem, and 10 in commands. `unix_time` makes hdtn count seconds from 1970 and not from the start
    of the plan.
    """
    run = run if isinstance(run, Run) else open_run(run)
    format = format.lower()
    if format not in _FORMATS:
        raise InputError(f"unknown format {format!r}; choose from {', '.join(_FORMATS)}")
    step_s = _FORMATS[format].step_s if step_s is None else step_s
    if not _MIN_STEP_S <= step_s <= _MAX_STEP_S:
        raise InputError(f"the step must be {_MIN_STEP_S} to {_MAX_STEP_S} s, not {step_s:g}")
    table = _choose_table(run, format, table and table.lower())
    selection = select(run, imagers, relays, start, end, min_quality)
    try:
        with ExitStack() as pending:
            destination = Destination(Path(out), run, pending)
            job = Job(run, table, selection, destination, step_s, unix_time)
            contents = _FORMATS[format].write(job)
    except OSError as error:
        raise InputError(f"{out}: cannot be written: {error.strerror or error}") from None
    return Exported(contents, tuple(destination.files))


def _choose_table(run: Run, format: str, table: str | None) -> str:
    known = _FORMATS[format].tables
    offered = [name for name in known if run.has(name)]
    if not offered:
        raise InputError(f"{run.folder}: has no {known[0]} table, which {format} is made from")
    if table is not None and table not in offered:
        raise InputError(
            f"{run.folder}: cannot export {table!r} as {format}; choose from {', '.join(offered)}"
        )
    return table or offered[0]
