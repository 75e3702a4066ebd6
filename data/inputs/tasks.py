"""Reading a user's own list of tasks."""

import difflib
from collections import defaultdict
from datetime import datetime
from pathlib import Path

import numpy as np
import pandas as pd

from ..errors import InputError
from ..messages import count, warn
from ..reading.catalogue_numbers import legible_id
from ..reading.columns import ZONE_PATTERN, Columns, read_columns
from ..reading.quantities import UNIT_PATTERN, gbit_per_unit
from ..reading.sheets import Layout
from ..reading.text import clean, quote
from ..reading.times import format_time

_NAMES = {
    "task_id": ["task_id", "task", "id", "task_name"],
    "imager": ["imager", "imager_id", "imager_name", "satellite", "norad_cat_id", "norad_id"],
    "priority": ["priority"],
    "volume": ["volume", "data_volume", "size"],
    "release": ["release", "release_time", "release_date"],
    "deadline": ["deadline", "due", "due_time", "due_date"],
}
_LAYOUT = Layout(
    _NAMES,
    list(_NAMES),
    {"volume": UNIT_PATTERN, "release": ZONE_PATTERN, "deadline": ZONE_PATTERN},
)


def read_tasks(path: str | Path, satellites: pd.DataFrame | None = None) -> pd.DataFrame:
    """Read tasks from Parquet, CSV or xlsx.

    With `satellites` (id, name, role), each imager may be given by id or name, and becomes its id.
    """
    pieces = list(read_columns(Path(path), _LAYOUT))
    if not pieces:
        raise InputError(f"{path}: has a header but no tasks")
    columns = pieces[0].joined(pieces[1:])
    tasks = pd.DataFrame(
        {
            "task_id": columns.texts("task_id"),
            "imager": columns.texts("imager"),
            "priority": columns.numbers("priority"),
            "volume_gbit": columns.scale("volume", gbit_per_unit) * columns.numbers("volume"),
            "release": columns.times("release"),
            "deadline": columns.times("deadline"),
        }
    )
    columns.require(tasks["priority"] > 0, "priority", "must be above 0")
    columns.require(tasks["volume_gbit"] > 0, "volume", "must be above 0")
    columns.require(np.isfinite(tasks["volume_gbit"]), "volume", "is too large")
    columns.require(tasks["deadline"] > tasks["release"], "deadline", "is not after the release")
    if (repeated := tasks["task_id"].duplicated()).any():
        first = np.argmax(tasks["task_id"] == tasks["task_id"].iloc[np.argmax(repeated)])
        columns.require(~repeated, "task_id", f"is already used in {columns.row(int(first))}")
    if satellites is not None:
        tasks["imager"] = _imager_ids(tasks["imager"].tolist(), satellites, columns)
    return tasks.reset_index(drop=True)


def warn_outside_horizon(tasks: pd.DataFrame, start: datetime, end: datetime) -> None:
    """Report the tasks that the horizon misses, and those that it cuts."""
    outside = (tasks["deadline"] <= start) | (tasks["release"] >= end)
    cut = ~outside & ((tasks["release"] < start) | (tasks["deadline"] > end))
    horizon = f"the horizon ({format_time(start)} to {format_time(end)})"
    for chosen, state in (
        (outside, f"outside {horizon}, and so with no window"),
        (cut, f"partly outside {horizon}"),
    ):
        if ids := tasks.loc[chosen, "task_id"].tolist():
            more = f" and {len(ids) - 5:,} more" if len(ids) > 5 else ""
            warn(f"{count(len(ids), 'task')} {state}: {', '.join(ids[:5])}{more}")


def _imager_ids(given: list[str], satellites: pd.DataFrame, columns: Columns) -> list[str]:
    imagers = satellites.loc[satellites["role"] == "imager"]
    names = dict(zip(imagers["id"], imagers["name"], strict=True))
    by_key: defaultdict[str, set[str]] = defaultdict(set)
    for id_, name in names.items():
        by_key[_key(id_)].add(id_)
        by_key[_key(name)].add(id_)

    found = {}
    for text in dict.fromkeys(given):
        ids = [text] if text in names else sorted(by_key.get(_key(text), ()))
        if len(ids) != 1:
            cause = _why_unresolved(text, ids, names, satellites)
            raise columns.error(given.index(text), f"imager {quote(text)} {cause}")
        found[text] = ids[0]
    return [found[text] for text in given]


def _why_unresolved(
    text: str, ids: list[str], names: dict[str, str], satellites: pd.DataFrame
) -> str:
    if ids:
        return f"names {len(ids)} satellites ({', '.join(ids[:5])}); give its number"
    if _key(text) in map(_key, [*satellites["id"], *satellites["name"]]):
        return "is a relay"
    if near := difflib.get_close_matches(text[:100], [*names.values(), *names], n=1):
        return f"is unknown. Did you mean {quote(near[0])}?"
    return f"is unknown. The imagers include {', '.join(list(names.values())[:5])}"


def _key(text: str) -> str:
    """What two spellings of one satellite share: no case, and no padding or Alpha-5 in a number."""
    return legible_id(text.upper()) or clean(text).casefold()
