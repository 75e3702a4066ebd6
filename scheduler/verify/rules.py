"""The rules of a plan, checked on the tables alone."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...data import Scenario
from ...data.tables.parquet import TableSource, read_rows

# Times are whole microseconds, so a slice's length is rounded at either end.
DURATION_TOLERANCE_S = 2.001e-6
VOLUME_TOLERANCE_GBIT = 1e-6

_THE_PLAN = -1
_WINDOW_COLUMNS = ["window_id", "imager", "relay", "start", "end", "rate_gbps"]
TASK_COLUMNS = ["task_id", "imager", "priority", "volume_gbit", "release", "deadline"]
SLICE_COLUMNS = ["task_id", "window_id", "imager", "relay", "start", "end", "volume_gbit"]


class Violation(NamedTuple):
    rule: str
    message: str

    def __str__(self) -> str:
        return f"{self.rule}: {self.message}"


def find_violations(
    windows: TableSource, tasks: pd.DataFrame, schedule: pd.DataFrame, scenario: Scenario
) -> list[Violation]:
    """Every way in which a schedule breaks the rules. A `plan_id` column separates plans."""
    if schedule.empty:
        return []
    known = read_rows(windows, "window_id", schedule["window_id"], _WINDOW_COLUMNS)
    if repeats := [*_repeats(known["window_id"]), *_repeats(tasks["task_id"])]:
        return repeats
    by_window = known.set_index("window_id").add_prefix("window_")
    by_task = tasks[TASK_COLUMNS].set_index("task_id").add_prefix("task_")

    slices = schedule if "plan_id" in schedule else schedule.assign(plan_id=_THE_PLAN)
    slices = slices.reset_index(drop=True).join(by_window, on="window_id")
    return list(_check_plans(slices.join(by_task, on="task_id"), scenario))


def _repeats(ids: pd.Series) -> Iterator[Violation]:
    for repeated in ids.loc[ids.duplicated()].unique():
        yield Violation("repeated id", f"{ids.name} {repeated} names more than one row")


def name_slices(
    rule: str, slices: pd.DataFrame, broken: pd.Series | np.ndarray, message: str
) -> Iterator[Violation]:
    """One violation for each broken slice. `message` is a template over the slice's columns."""
    if not np.any(broken):
        return
    faulty = slices.loc[np.asarray(broken, dtype=bool)]
    for index, row in zip(faulty.index, faulty.to_dict("records"), strict=True):
        where = f"row {index + 1} (task {row['task_id']}, {row['start']})"
        if row.get("plan_id", _THE_PLAN) != _THE_PLAN:
            where = f"plan {row['plan_id']} of the front, {where}"
        yield Violation(rule, f"{where} {message.format_map(row)}")


def _check_plans(slices: pd.DataFrame, scenario: Scenario) -> Iterator[Violation]:
    blank = slices.loc[:, SLICE_COLUMNS].isna().any(axis="columns")
    no_task, no_window = slices["task_imager"].isna(), slices["window_imager"].isna()
    yield from name_slices("missing value", slices, blank, "has an empty cell")
    yield from name_slices("unknown task", slices, no_task, "names no known task")
    yield from name_slices("unknown window", slices, no_window, "names window {window_id}")
    slices = slices.loc[~(no_task | no_window | blank)]
    if not slices.empty:
        yield from _check_placement(slices, scenario)
        yield from _check_volumes(slices, scenario)
        yield from _check_spacing(slices, "guard", "imager", scenario.link.guard_s)
        yield from _check_spacing(slices, "relay overlap", "relay", 0)


def _check_placement(slices: pd.DataFrame, scenario: Scenario) -> Iterator[Violation]:
    start, end, imager, relay = (slices[name] for name in ("start", "end", "imager", "relay"))
    yield from name_slices(
        "wrong imager",
        slices,
        (imager != slices["task_imager"]) | (imager != slices["window_imager"]),
        "is on {imager}, its task on {task_imager} and its window on {window_imager}",
    )
    yield from name_slices(
        "wrong relay",
        slices,
        relay != slices["window_relay"],
        "names {relay}, but its window is with {window_relay}",
    )
    yield from name_slices(
        "outside window",
        slices,
        ~((start >= slices["window_start"]) & (end <= slices["window_end"])),
        "ends at {end}, but window {window_id} is open from {window_start} to {window_end}",
    )
    yield from name_slices(
        "before release",
        slices,
        ~(start >= slices["task_release"]),
        "starts before its release at {task_release}",
    )
    yield from name_slices(
        "after deadline",
        slices,
        ~(end <= slices["task_deadline"]),
        "ends at {end}, after its deadline at {task_deadline}",
    )
    for outage in scenario.outages:
        involved = (imager == outage.satellite) | (relay == outage.satellite)
        yield from name_slices(
            "outage",
            slices.assign(satellite=outage.satellite),
            involved & (start < outage.end) & (end > outage.start),
            "falls in an outage of {satellite}",
        )


def _check_volumes(slices: pd.DataFrame, scenario: Scenario) -> Iterator[Violation]:
    volume, asked = slices["volume_gbit"], slices["task_volume_gbit"]
    slices = slices.assign(
        taken_s=(slices["end"] - slices["start"]).dt.total_seconds(),
        needed_s=scenario.link.acquisition_s + volume / slices["window_rate_gbps"],
        least_gbit=asked.clip(upper=scenario.schedule.min_slice_gbit),
        total_gbit=volume.groupby([slices["plan_id"], slices["task_id"]]).transform("sum"),
    )
    yield from name_slices(
        "duration",
        slices,
        ~((slices["taken_s"] - slices["needed_s"]).abs() <= DURATION_TOLERANCE_S),
        "lasts {taken_s:.6f} s, but acquisition and sending take {needed_s:.6f} s",
    )
    yield from name_slices(
        "minimum slice",
        slices,
        (volume <= 0) | (volume < slices["least_gbit"] - VOLUME_TOLERANCE_GBIT),
        "carries {volume_gbit:.6f} Gbit, and the minimum is {least_gbit:g}",
    )
    yield from name_slices(
        "task volume",
        slices,
        (slices["total_gbit"] > asked + VOLUME_TOLERANCE_GBIT)
        & ~slices.duplicated(["plan_id", "task_id"], keep="last"),
        "brings its task to {total_gbit:.6f} Gbit of {task_volume_gbit:.6f}",
    )


def _check_spacing(
    slices: pd.DataFrame, rule: str, holder: str, spacing_s: float
) -> Iterator[Violation]:
    slices = slices.sort_values(["start", "end"], kind="stable")
    terminal = slices.groupby(["plan_id", holder]).ngroup()
    busy_until = slices["end"].groupby(terminal).cummax().groupby(terminal).shift()
    gap_s = (slices["start"] - busy_until).dt.total_seconds()
    yield from name_slices(
        rule,
        slices.assign(gap_s=gap_s, holder=slices[holder]),
        gap_s < spacing_s - 1e-9,
        f"starts {{gap_s:.6f}} s after the last link of {{holder}} ends; it needs {spacing_s:g} s",
    )
