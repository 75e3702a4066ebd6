"""Tasks from windows: each imager's best windows are merged, cut into blocks and given volumes."""

from collections.abc import Iterator, Mapping
from datetime import datetime

import numpy as np
import pandas as pd

from ..data import InputError, Scenario
from ..data.scenario.tasks import TaskSettings
from ..data.tables.parquet import TableSource, column_names
from .problem.candidates import candidate_floors, merit_column, read_candidates
from .problem.profiles import Profile
from .problem.records import US, columns_us


def make_tasks(windows: TableSource, scenario: Scenario) -> pd.DataFrame:
    """One task for each block of an imager's best windows, drawn from the scenario's seed."""
    tasks = make_tasks_after(windows, scenario, {})
    if tasks.empty:
        raise InputError(_why_no_tasks(windows, scenario.tasks))
    return tasks


def make_tasks_after(
    windows: TableSource, scenario: Scenario, covered_until: Mapping[str, datetime]
) -> pd.DataFrame:
    """The tasks, if any, of the blocks that follow the time each imager has tasks for."""
    blocks = []
    for imager, candidates in _candidates(windows, scenario.tasks):
        covered = covered_until.get(imager)
        earliest_us = round(covered.timestamp() * US) if covered else None
        blocks += [(imager, *block) for block in _blocks(candidates, earliest_us, scenario.tasks)]
    table = pd.DataFrame(blocks, columns=["imager", "start_us", "end_us", "capacity_gbit"])
    table = table.astype(
        {"imager": "str", "start_us": "int64", "end_us": "int64", "capacity_gbit": "float64"}
    )
    table = table.sort_values(["start_us", "imager"], ignore_index=True)
    return _draw_tasks(table, scenario, continuing=bool(covered_until))


def _candidates(windows: TableSource, settings: TaskSettings) -> Iterator[tuple[str, pd.DataFrame]]:
    """Each imager's candidates, by start."""
    floors = candidate_floors(windows, settings.candidate_share)
    if not floors:
        raise InputError("no tasks: there are no windows to make them from")
    columns = {"imager", "start", "end", "rate_gbps", merit_column(column_names(windows))}
    table = read_candidates(windows, floors, sorted(columns), categorical=["imager"])
    for imager, own in table.groupby("imager", observed=True):
        start_us, end_us = columns_us(own, "start", "end")
        yield str(imager), own.take(np.lexsort((own["rate_gbps"], end_us, start_us)))


def _runs(start_us: np.ndarray, end_us: np.ndarray) -> Iterator[tuple[int, int]]:
    union = Profile.union(start_us, end_us)
    return zip(union.start.tolist(), union.end.tolist(), strict=True)


def _blocks(
    candidates: pd.DataFrame, earliest_us: int | None, settings: TaskSettings
) -> list[tuple[int, int, float]]:
    """The start, end and capacity of each block of one imager."""
    start_us, end_us = columns_us(candidates, "start", "end")
    rate_gbps = candidates["rate_gbps"].to_numpy()
    longest_us = round(settings.max_block_s * US)
    blocks = []
    for run_start_us, run_end_us in _runs(start_us, end_us):
        first_us = run_start_us if earliest_us is None else max(run_start_us, earliest_us)
        for opens_us in range(first_us, run_end_us, longest_us):
            closes_us = min(opens_us + longest_us, run_end_us)
            duration_s = (closes_us - opens_us) / US
            mean_rate_gbps = rate_gbps[(start_us < closes_us) & (end_us > opens_us)].mean()
            if duration_s >= settings.min_block_s and mean_rate_gbps > 0:
                blocks.append((opens_us, closes_us, duration_s * mean_rate_gbps))
    return blocks


def _draw_tasks(blocks: pd.DataFrame, scenario: Scenario, continuing: bool) -> pd.DataFrame:
    settings, size = scenario.tasks, len(blocks)
    # The first block's time joins the seed, or every rolling run would repeat the same draws.
    first_us = abs(int(blocks["start_us"].iloc[0])) if size else 0
    random = np.random.default_rng([scenario.seed, *divmod(first_us, 3600 * US)])
    # Rolling runs may add a block or two each, so they round by chance to keep the share.
    rounding = random.random() if continuing else 0.5
    urgent = random.permutation(size) < int(settings.urgent_share * size + rounding)
    priority = np.where(
        urgent,
        random.integers(*settings.urgent_priorities, size, endpoint=True),
        random.integers(*settings.routine_priorities, size, endpoint=True),
    )
    load = np.where(urgent, settings.urgent_load, random.uniform(*settings.routine_load, size))
    release, block_end = (
        pd.to_datetime(blocks[name], unit="us", utc=True).dt.as_unit("us")
        for name in ("start_us", "end_us")
    )
    routine_deadline = release + pd.Timedelta(microseconds=round(settings.routine_due_s * US))
    return pd.DataFrame(
        {
            "task_id": blocks["imager"] + release.dt.strftime("-%Y%m%dT%H%M%S").astype("str"),
            "imager": blocks["imager"],
            "priority": priority.astype(float),
            "volume_gbit": load * blocks["capacity_gbit"],
            "release": release,
            "deadline": block_end.where(urgent, routine_deadline),
            "block_end": block_end,
        }
    )


def _why_no_tasks(windows: TableSource, settings: TaskSettings) -> str:
    longest_s = max(
        (end_us - start_us) / US
        for _, candidates in _candidates(windows, settings)
        for start_us, end_us in _runs(*columns_us(candidates, "start", "end"))
    )
    if longest_s >= settings.min_block_s:
        return "no tasks: the best windows all have a rate of zero"
    return (
        f"no tasks: the longest unbroken run of an imager's best {settings.candidate_share:.0%} "
        f"of windows lasts {longest_s:.0f} s, and a block needs tasks.min_block_s = "
        f"{settings.min_block_s:g}. Lower that, raise tasks.candidate_share, or give --tasks."
    )
