"""The rules of a plan, checked on the tables alone. No planner's code is used here."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..data import Run, Scenario, open_run
from ..data.files import file_digest
from ..data.messages import warn
from ..data.tables import TableSource, read_batches, read_table

# Times are whole microseconds, so a slice's length is rounded at either end.
DURATION_TOLERANCE_S = 2.001e-6
VOLUME_TOLERANCE_GBIT = 1e-6

_THE_PLAN = -1
_WINDOW_COLUMNS = ["window_id", "imager", "relay", "start", "end", "rate_gbps"]
_TASK_COLUMNS = ["task_id", "imager", "priority", "volume_gbit", "release", "deadline"]
_SLICE_COLUMNS = ["task_id", "window_id", "imager", "relay", "start", "end", "volume_gbit"]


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
    used = schedule["window_id"].unique()
    parts = [
        batch.loc[batch["window_id"].isin(used)] for batch in read_batches(windows, _WINDOW_COLUMNS)
    ]
    known = pd.concat(parts) if parts else pd.DataFrame(columns=_WINDOW_COLUMNS)
    if repeats := [*_repeats(known["window_id"]), *_repeats(tasks["task_id"])]:
        return repeats
    by_window = known.set_index("window_id").add_prefix("window_")
    by_task = tasks[_TASK_COLUMNS].set_index("task_id").add_prefix("task_")

    slices = schedule if "plan_id" in schedule else schedule.assign(plan_id=_THE_PLAN)
    slices = slices.reset_index(drop=True).join(by_window, on="window_id")
    return list(_check_plans(slices.join(by_task, on="task_id"), scenario))


def verify_run(folder: str | Path) -> list[Violation]:
    """Check a run folder: its plans against the rules, and its figures against its plan."""
    run = open_run(folder)
    changed = [
        f"{name} is missing, or is not the file that the run wrote"
        for name, digest in run.record.get("files", {}).items()
        if name != "report.html"  # `lightpass report` may rebuild it
        and not ((run.folder / name).is_file() and file_digest(run.folder / name) == digest)
    ]
    if run.record["command"] == "windows":
        return [Violation("checksum", message) for message in changed]
    # An edited plan may still be legal, and people run this check to find out.
    for message in changed:
        warn(message)
    return plan_violations(run)


def plan_violations(run: Run) -> list[Violation]:
    tasks = read_table(run.path("tasks"), _TASK_COLUMNS)
    schedule = read_table(run.path("schedule"), _SLICE_COLUMNS)
    violations = find_violations(run.path("windows"), tasks, schedule, run.scenario)
    if run.has("front_slices"):
        front = read_table(run.path("front_slices"), ["plan_id", *_SLICE_COLUMNS])
        violations += find_violations(run.path("windows"), tasks, front, run.scenario)
    if run.has("handover"):
        violations += _check_seam(run.table("handover"), schedule, run.scenario)
    return violations + list(_check_figures(run, tasks, schedule))


def _repeats(ids: pd.Series) -> Iterator[Violation]:
    for repeated in ids.loc[ids.duplicated()].unique():
        yield Violation("repeated id", f"{ids.name} {repeated} names more than one row")


def _report(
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
    blank = slices.loc[:, _SLICE_COLUMNS].isna().any(axis="columns")
    no_task, no_window = slices["task_imager"].isna(), slices["window_imager"].isna()
    yield from _report("missing value", slices, blank, "has an empty cell")
    yield from _report("unknown task", slices, no_task, "names no known task")
    yield from _report("unknown window", slices, no_window, "names window {window_id}")
    slices = slices.loc[~(no_task | no_window | blank)]
    if not slices.empty:
        yield from _check_placement(slices, scenario)
        yield from _check_volumes(slices, scenario)
        yield from _check_spacing(slices, "guard", "imager", scenario.link.guard_s)
        yield from _check_spacing(slices, "relay overlap", "relay", 0)


def _check_placement(slices: pd.DataFrame, scenario: Scenario) -> Iterator[Violation]:
    start, end, imager, relay = (slices[name] for name in ("start", "end", "imager", "relay"))
    yield from _report(
        "wrong imager",
        slices,
        (imager != slices["task_imager"]) | (imager != slices["window_imager"]),
        "is on {imager}, its task on {task_imager} and its window on {window_imager}",
    )
    yield from _report(
        "wrong relay",
        slices,
        relay != slices["window_relay"],
        "names {relay}, but its window is with {window_relay}",
    )
    yield from _report(
        "outside window",
        slices,
        ~((start >= slices["window_start"]) & (end <= slices["window_end"])),
        "ends at {end}, but window {window_id} is open from {window_start} to {window_end}",
    )
    yield from _report(
        "before release",
        slices,
        ~(start >= slices["task_release"]),
        "starts before its release at {task_release}",
    )
    yield from _report(
        "after deadline",
        slices,
        ~(end <= slices["task_deadline"]),
        "ends at {end}, after its deadline at {task_deadline}",
    )
    for outage in scenario.outages:
        involved = (imager == outage.satellite) | (relay == outage.satellite)
        yield from _report(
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
    yield from _report(
        "duration",
        slices,
        ~((slices["taken_s"] - slices["needed_s"]).abs() <= DURATION_TOLERANCE_S),
        "lasts {taken_s:.6f} s, but acquisition and sending take {needed_s:.6f} s",
    )
    yield from _report(
        "minimum slice",
        slices,
        (volume <= 0) | (volume < slices["least_gbit"] - VOLUME_TOLERANCE_GBIT),
        "carries {volume_gbit:.6f} Gbit, and the minimum is {least_gbit:g}",
    )
    yield from _report(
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
    yield from _report(
        rule,
        slices.assign(gap_s=gap_s, holder=slices[holder]),
        gap_s < spacing_s - 1e-9,
        f"starts {{gap_s:.6f}} s after the last link of {{holder}} ends; it needs {spacing_s:g} s",
    )


def _check_seam(
    handover: pd.DataFrame, schedule: pd.DataFrame, scenario: Scenario
) -> Iterator[Violation]:
    """A rolling plan keeps every frozen link, and keeps clear of the links already sent."""
    same = [name for name in _SLICE_COLUMNS if name != "window_id"]
    frozen = handover.loc[handover["status"] == "frozen", same]
    kept = frozen.merge(schedule.loc[:, same].drop_duplicates(), how="left", indicator=True)
    yield from _report("frozen link", kept, kept["_merge"] != "both", "of the handover has moved")

    sent = handover.loc[handover["status"].isin(["sent", "cut", "earlier"])]
    sent_until = sent.groupby("imager")["end"].max().reindex(schedule["imager"])
    gap_s = (schedule["start"] - sent_until.set_axis(schedule.index)).dt.total_seconds()
    yield from _report(
        "guard",
        schedule.assign(gap_s=gap_s),
        gap_s < scenario.link.guard_s - 1e-9,
        "starts {gap_s:.6f} s after a link of the previous plan ends",
    )


def _check_figures(run: Run, tasks: pd.DataFrame, schedule: pd.DataFrame) -> Iterator[Violation]:
    """What the run says it delivers is what its schedule delivers."""
    delivered = schedule.groupby("task_id")["volume_gbit"].sum()
    delivered = delivered.reindex(tasks["task_id"], fill_value=0).to_numpy()
    claimed = read_table(run.path("completion"), ["task_id", "delivered_gbit"])
    claimed = claimed.groupby("task_id")["delivered_gbit"].sum().reindex(tasks["task_id"])
    for task_id, said, sent in zip(tasks["task_id"], claimed, delivered, strict=True):
        if not abs(said - sent) <= VOLUME_TOLERANCE_GBIT:
            message = f"task {task_id} is listed with {said:.6f} Gbit, but is sent {sent:.6f}"
            yield Violation("completion", message)
    if tasks.empty:
        return

    settings, results = run.scenario.schedule, run.record["results"]
    priority, volume = tasks["priority"].to_numpy(), tasks["volume_gbit"].to_numpy()
    share = delivered / volume
    late = (priority >= settings.urgent_priority) & (share < settings.urgent_completion - 1e-9)
    penalty = settings.urgent_penalty * (priority * (1 - share))[late].sum()
    utility = (priority @ delivered - penalty) / ((priority @ volume) or 1)
    if not np.isclose(utility, results["utility"], rtol=1e-6, atol=1e-6):
        yield Violation("utility", f"it is {utility:.6f}, not {results['utility']:.6f} as recorded")
    if utility > results["bound"] + 1e-6 * max(1, abs(utility)):
        yield Violation("bound", f"utility {utility:.6f} is above it, {results['bound']:.6f}")
