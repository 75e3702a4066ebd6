"""From tables and a scenario to a problem, in the form that suits its search."""

import math
from datetime import UTC, datetime, timedelta

import numpy as np
import pandas as pd

from ...data import InputError, Scenario
from ...data.kernels.records import Array, integers
from ...data.scenario.tasks import Outage
from ...data.tables.links import with_links
from ...data.tables.parquet import TableSource, conform, read_batches, row_count
from ...data.tables.schemas import SCHEMAS
from ..tasks import is_whole
from ..tuning import MOST_RELAY_COPIES
from .blocked import whole_links
from .hardware import (
    acquisition_us,
    constant_rates,
    least_by_satellite,
    read_rates_and_acquisitions,
)
from .options import are_listable, list_options, worth_linking, worth_listing
from .problem import Problem
from .reading import read_windows
from .records import (
    FINISHED_SLACK_GBIT,
    SMALLEST_SLICE_GBIT,
    US,
    Task,
    positions,
    to_microseconds,
)

_TASK_COLUMNS = ("task_id", "imager", "priority", "volume_gbit", "release", "deadline")


def due_tasks(windows: TableSource, tasks: pd.DataFrame, scenario: Scenario) -> pd.DataFrame:
    """The tasks that are released before the horizon ends, once all are checked."""
    if missing := [name for name in _TASK_COLUMNS if name not in tasks]:
        raise InputError(f"the tasks have no column {', '.join(missing)}")
    if len(repeated := tasks.loc[tasks["task_id"].duplicated(), "task_id"]):
        raise InputError(f"more than one task is called {repeated.iloc[0]}")
    priority, volume = tasks["priority"].to_numpy(float), tasks["volume_gbit"].to_numpy(float)
    if not (np.isfinite(priority + volume) & (priority >= 0) & (volume > 0)).all():
        raise InputError("every task needs a volume above 0 and a priority of at least 0")
    if scenario.start is None:
        return tasks
    release = pd.to_datetime(tasks["release"], utc=True)
    end = scenario.start + timedelta(hours=scenario.hours)
    if (release >= end).any() and row_count(windows):  # a caller's windows may outlast `hours`
        end = max(end, *(batch["end"].max() for batch in read_batches(windows, ["end"])))
    return tasks.loc[release < end]


def refuse_other_rules(problem: Problem, planner: str) -> None:
    if problem.beyond_paper:
        raise InputError(
            f"{planner} keeps to the paper's rules, which do not include "
            f"{' or '.join(problem.beyond_paper)}. Only amorea-plus plans under those."
        )


def build_problem(
    windows: TableSource, tasks: pd.DataFrame, scenario: Scenario, fixed: pd.DataFrame | None = None
) -> Problem:
    table = tasks.sort_values(["release", "imager", "task_id"]).reset_index(drop=True)
    all_fixed = SCHEMAS["schedule"].empty_table().to_pandas()
    if fixed is not None and len(fixed):
        rows = with_links(fixed, scenario.link.acquisition_s).loc[:, SCHEMAS["schedule"].names]
        all_fixed = conform(rows, "schedule").to_pandas()
    own_fixed = all_fixed.loc[all_fixed["task_id"].isin(table["task_id"])]
    fixed_links = whole_links(all_fixed)
    acquisition = int(acquisition_us(scenario.link.acquisition_s))
    guard = math.ceil(scenario.link.guard_s * US - 1e-4)

    own_terminals = least_by_satellite(windows, "relay", "terminals")
    own_storage = least_by_satellite(windows, "imager", "storage_gbit")
    rules = scenario if fixed is None else _closed_until_start(scenario, table)
    found = read_windows(windows, table, fixed_links, rules, guard, own_terminals)
    imagers = found.names[: table["imager"].nunique()]
    hardware, relays = scenario.hardware, found.names[len(imagers) :]
    terminals = [own_terminals.get(name, hardware.relay_terminals) for name in relays]
    terminals = np.array([1] * len(imagers) + terminals, np.int64)
    storage = np.array([own_storage.get(name, hardware.imager_storage_gbit) for name in imagers])
    records = _task_records(table, imagers, own_fixed, scenario)
    if fixed is not None and scenario.start is not None:
        earliest = to_microseconds(pd.Series([scenario.start]))
        records["release_us"] = np.maximum(records["release_us"], earliest)

    rates, acquisitions = read_rates_and_acquisitions(windows, found.kept, scenario)
    stepped = len(rates.steps) > len(found.kept)
    # The link search takes any rule. The slice search is the better where it applies.
    link_rules = {
        "link.hold": scenario.link.hold,
        "on-board storage (hardware.imager_storage_gbit)": np.isfinite(storage).any(),
        "rates by range (rate_steps)": stepped,
        "a receiver's own acquisition_s": (acquisitions != acquisition).any(),
    }
    other_rules = {
        "whole tasks (tasks.whole)": records["whole"].any(),
        "several terminals (hardware.relay_terminals)": terminals.max(initial=1) > 1,
        'schedule.pick = "soonest"': scenario.schedule.pick == "soonest",
    }
    copies = np.minimum(terminals, max(len(imagers), 1))
    shared = fixed_links["relay"].isin(np.array(relays)[terminals[len(imagers) :] > 1]).any()
    by_links = scenario.schedule.algorithm == "amorea-plus" and bool(
        any(link_rules.values())
        or shared
        or copies.max(initial=1) > MOST_RELAY_COPIES
        or not are_listable(found, records, acquisition + guard)
    )
    fastest_step = float(rates.steps["rate_gbit_us"].max()) if stepped else 0.0
    shortest_acquisition = int(acquisitions.min(initial=acquisition))

    options, relay_of = integers(np.empty(0, np.int32)), np.arange(len(found.names))
    if by_links:
        if not (keep := worth_linking(found, len(records))).all():
            found, rates, acquisitions = found.thinned(keep), rates.of(keep), acquisitions[keep]
    else:
        if not (keep := worth_listing(found, records, acquisition)).all():
            found = found.thinned(keep)
        if copies.max(initial=1) > 1:
            found, relay_of = found.with_copies(copies)
        rates, acquisitions = constant_rates(found.kept), np.full(len(found.kept), acquisition)
        options = list_options(records, found.kept, acquisition)
    return Problem(
        table=table,
        tasks=records,
        windows=found.kept,
        rates=rates,
        acquisitions_us=acquisitions,
        spare_windows=found.spare,
        fastest_step_gbit_us=fastest_step,
        shortest_acquisition_us=shortest_acquisition,
        names=found.names,
        imagers=len(imagers),
        relay_of=integers(relay_of),
        terminals=terminals,
        storage_gbit=storage,
        fixed=own_fixed.sort_values(["start", "imager"], ignore_index=True),
        fixed_links=fixed_links,
        scenario=scenario,
        acquisition_us=acquisition,
        guard_us=guard,
        beyond_paper=[name for name, applies in (link_rules | other_rules).items() if applies],
        by_links=by_links,
        options=options,
    )


def _closed_until_start(scenario: Scenario, tasks: pd.DataFrame) -> Scenario:
    """A held link may acquire before any release, so only an outage keeps it from starting soon."""
    if scenario.start is None:
        return scenario
    ever = datetime.fromtimestamp(0, UTC)
    closed = [
        Outage.model_construct(satellite=imager, start=ever, end=scenario.start)
        for imager in tasks["imager"].unique()
    ]
    return scenario.model_copy(update={"outages": (*scenario.outages, *closed)})


def _task_records(
    table: pd.DataFrame, imagers: list[str], fixed: pd.DataFrame, scenario: Scenario
) -> Array[Task]:
    tasks, settings = Task.zeros(len(table)), scenario.schedule
    tasks["release_us"] = to_microseconds(table.loc[:, "release"], round_up=True)
    tasks["deadline_us"] = to_microseconds(table.loc[:, "deadline"])
    tasks["imager"] = positions(table["imager"], imagers)
    tasks["priority"] = priority = table["priority"].to_numpy(float)
    tasks["volume_gbit"] = volume = table["volume_gbit"].to_numpy(float)
    tasks["whole"] = is_whole(table, scenario)

    sent = fixed.groupby("task_id")["volume_gbit"].sum().reindex(table["task_id"], fill_value=0)
    tasks["fixed_gbit"] = np.where(sent > volume - FINISHED_SLACK_GBIT, volume * (sent > 0), sent)
    tasks["remaining_gbit"] = volume - tasks["fixed_gbit"]
    smallest = 0 if scenario.link.hold else settings.min_slice_gbit
    tasks["min_slice_gbit"] = np.minimum(max(smallest, SMALLEST_SLICE_GBIT), volume)

    urgent = priority >= settings.urgent_priority
    # Aim a little above the threshold, so that any way of adding up the slices clears it.
    share = min(settings.urgent_completion * (1 + 1e-10), 1)
    threshold = np.where(tasks["whole"], share > 0, share) * volume - tasks["fixed_gbit"]
    tasks["threshold_gbit"] = np.where(urgent, np.maximum(threshold, 0), 0)
    tasks["penalty_per_gbit"] = np.where(urgent, settings.urgent_penalty * priority / volume, 0)
    return tasks
