"""Importing a window table from any tool, as a clean Parquet file."""

import re
from itertools import chain
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from ..errors import InputError
from ..messages import warn
from ..reading.columns import Columns
from ..reading.quantities import UNIT_PATTERN, gbps_per_unit
from ..reading.sheets import Layout, Row
from ..reading.table_files import is_parquet, read_columns
from ..reading.text import quote
from ..reading.time_columns import ZONE_PATTERN
from ..scenario.model import Scenario
from ..tables.parquet import column_names, conform, read_table, table_metadata, table_writer
from ..tables.schemas import SCHEMAS

_LAYOUT = Layout(
    names={
        "window_id": ["window_id"],
        "imager": ["imager", "imager_id", "from", "from_object"],
        "relay": ["relay", "relay_id", "to", "to_object"],
        "start": ["start", "start_time", "aos"],
        "end": ["end", "end_time", "stop", "stop_time", "los"],
        "rate": ["rate", "data_rate", "link_rate", "bit_rate"],
        "duration": ["duration"],
        "quality": ["quality"],
    },
    required=["imager", "relay", "start", "end"],
    unit_patterns={
        "rate": UNIT_PATTERN,
        "start": ZONE_PATTERN,
        "end": ZONE_PATTERN,
        "duration": "s|sec",
    },
)
# The lines that STK adds to an access report.
_STK_NOTE = re.compile(
    r"(\w+ )?statistics|(min|max|mean|total)\w* duration|no access found|.+-to-.+|[-= ]+",
    re.IGNORECASE,
)
_DURATION_TOLERANCE_S = 1.0


def import_windows(path: str | Path, scenario: Scenario, out: Path) -> pd.DataFrame:
    """Write the windows in a Parquet, CSV or xlsx file to `out`, and return their satellites.

    The satellites have the columns id, name and role, as `read_tasks` takes them.
    """
    path = Path(path)
    pieces = read_columns(path, _LAYOUT, _is_stk_note)
    if (first := next(pieces, None)) is None:
        raise InputError(f"{path}: has a header but no windows")
    importer = _Importer(scenario.link.rate_gbps, keep_others=is_parquet(path))
    about = table_metadata(path) if is_parquet(path) else {}
    provenance = {k: v for k, v in about.items() if k not in ("table", "format_version", "units")}
    head = importer.convert(first)
    with table_writer(out, "windows", head.schema, provenance) as append:
        for table in chain([head], map(importer.convert, pieces)):
            append(table)
        importer.finish(path)
    return _named(importer.satellites(), path.with_name("satellites.parquet"))


class _Importer:
    """Converts a table piece by piece, and remembers what spans the pieces."""

    def __init__(self, default_rate_gbps: float, keep_others: bool) -> None:
        self._default_rate_gbps, self._keep_others = default_rate_gbps, keep_others
        self._ids: list[np.ndarray] = []
        self._row_numbers: list[pd.Index] = []
        self._row_word = ""
        self._names: dict[str, set[str]] = {"imager": set(), "relay": set()}
        self._without_rate = 0

    def convert(self, columns: Columns) -> pa.Table:
        windows = pd.DataFrame({role: columns.texts(role) for role in self._names})
        windows["window_id"] = self._window_ids(columns)
        windows["start"], windows["end"] = columns.times("start"), columns.times("end")
        windows["rate_gbps"] = self._rates(columns)
        columns.require(windows["imager"] != windows["relay"], "relay", "is also the imager")
        columns.require(windows["end"] >= windows["start"], "end", "is before the start")
        if self._keep_others:
            for name in SCHEMAS["windows"].names:
                if name in columns.table and name not in windows:
                    windows[name] = columns.table[name]
        else:
            _check_durations(columns, (windows["end"] - windows["start"]).dt.total_seconds())
            if (quality := _optional_numbers(columns, "quality")) is not None:
                windows["quality"] = quality
        for role, names in self._names.items():
            names.update(windows[role].unique())
        try:
            return conform(windows, "windows")
        except pa.ArrowException as error:
            raise InputError(f"{columns.source}: a column has the wrong type: {error}") from None

    def finish(self, path: Path) -> None:
        ids = np.concatenate(self._ids)
        if not (ids[1:] > ids[:-1]).all() and (repeated := pd.Index(ids).duplicated()).any():
            twice = ids[repeated.argmax()]
            first, second = np.concatenate(self._row_numbers)[ids == twice][:2]
            raise InputError(
                f"{path}, {self._row_word} {second}: window_id {twice} is already used in"
                f" {self._row_word} {first}"
            )
        if self._without_rate:
            warn(
                f"{path}: no rate for {self._without_rate:,} of {len(ids):,} windows, which take"
                f" link.rate_gbps = {self._default_rate_gbps:g}"
            )

    def satellites(self) -> pd.DataFrame:
        rows = [(id_, id_, role) for role, ids in self._names.items() for id_ in sorted(ids)]
        return pd.DataFrame.from_records(rows, columns=["id", "name", "role"])

    def _window_ids(self, columns: Columns) -> np.ndarray:
        if "window_id" in columns.headings:
            numbers = columns.numbers("window_id")
            whole = (numbers % 1 == 0) & (numbers >= 0) & (numbers < 2**53)
            columns.require(whole, "window_id", "is not a whole number from 0 to 2^53")
            ids = numbers.to_numpy(dtype=np.int64)
        else:
            ids = sum(map(len, self._ids)) + np.arange(len(columns.table))
        self._ids.append(ids)
        self._row_numbers.append(columns.table.index)
        self._row_word = columns.row_word
        return ids

    def _rates(self, columns: Columns) -> pd.Series:
        rates = pd.Series(np.nan, index=columns.table.index)
        if "rate" in columns.headings:
            rates = columns.scale("rate", gbps_per_unit) * columns.numbers("rate", blank=np.nan)
            columns.require(~(rates < 0), "rate", "is negative")
            columns.require(~np.isinf(rates), "rate", "is too large")
        self._without_rate += int(rates.isna().sum())
        return rates.fillna(self._default_rate_gbps)


def _is_stk_note(row: Row) -> bool:
    first, *others = (cell for cell in row.cells if cell)
    if not _STK_NOTE.fullmatch(first[:200]):
        return False
    return not others or "duration" in first.lower() or not "".join(others).strip("-= ")


def _optional_numbers(columns: Columns, column: str) -> pd.Series | None:
    """A column that a plan can do without, so that a fault in it need not stop the run."""
    try:
        return columns.numbers(column) if column in columns.headings else None
    except InputError as error:
        warn(f"{error}. That column is ignored.")
        return None


def _check_durations(columns: Columns, duration_s: pd.Series) -> None:
    """A spreadsheet that saves times to the minute leaves the durations as they were."""
    heading = columns.headings.get("duration")
    if heading is None or heading.unit.lower() not in ("s", "sec", "seconds"):
        return
    stated_s = _optional_numbers(columns, "duration")
    if stated_s is not None and (off := abs(stated_s - duration_s) > _DURATION_TOLERANCE_S).any():
        warn(
            f"{columns.source}, {columns.row(int(np.argmax(off)))}: {quote(heading.text)}"
            f" disagrees with the start and end, as in {off.sum():,} rows in all."
            " The times are used; check that they have not lost their seconds."
        )


def _named(satellites: pd.DataFrame, beside: Path) -> pd.DataFrame:
    """The satellites of the run that wrote the windows, which has their names, if it lies here."""
    wanted = list(satellites.columns)
    if is_parquet(beside) and set(wanted) <= set(column_names(beside)):
        known = read_table(beside, wanted)
        if len(satellites.merge(known, on=["id", "role"])) == len(satellites):
            return known
    return satellites
