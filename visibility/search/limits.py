"""Refusing, at once, a search that could not finish."""

import shutil
from pathlib import Path

import pandas as pd

from ...data import InputError, Scenario
from .shards import ROLES, Search

MAX_SATELLITES_PER_ROLE = 200_000
MAX_DAYS = 366
MAX_IMAGER_DAYS = 50_000
MAX_PAIR_DAYS = 2_000_000_000
MAX_WINDOWS = 1_000_000_000

_TRACK_BYTES_PER_DAY = 82_000
_FILE_BYTES_PER_WINDOW = 110
_UNSCORED_BYTES_PER_WINDOW = 60
# Smaller searches are over before an estimate would be.
_PAIR_DAYS_WORTH_ESTIMATING = 200_000
_SAMPLED_PER_ROLE = 40


def check_scenario(scenario: Scenario) -> None:
    """What can be refused before any satellite is built."""
    _refuse_above(MAX_DAYS, scenario.hours / 24, "days of horizon", "Plan it in pieces.")
    for role in ROLES:
        walkers = [group.walker for group in scenario.groups(role) if group.walker]
        _check_count(sum(walker.planes * walker.per_plane for walker in walkers), role)


def check_size(satellites: pd.DataFrame, scenario: Scenario, folder: Path | None = None) -> None:
    """Refuse a search that is past a limit, or whose table would not fit in `folder`."""
    check_scenario(scenario)
    roles = satellites["role"].to_numpy()[satellites["status"].to_numpy() != "excluded"]
    imagers, relays = (int((roles == role).sum()) for role in ROLES)
    relays += int((roles == "station").sum())
    _check_count(imagers, "imager")
    _check_count(relays, "relay")
    days, advice = scenario.hours / 24, "Shorten the horizon, or split the satellites."
    memory_gb = imagers * days * _TRACK_BYTES_PER_DAY / 1e9
    what = f"imager-days (about {memory_gb:,.0f} GB of memory)"
    _refuse_above(MAX_IMAGER_DAYS, imagers * days, what, advice)
    pair_days = imagers * relays * days
    _refuse_above(MAX_PAIR_DAYS, pair_days, "pair-days", advice)
    if pair_days < _PAIR_DAYS_WORTH_ESTIMATING:
        return

    windows = pair_days * _windows_per_pair_day(satellites, scenario)
    size_gb = windows * _FILE_BYTES_PER_WINDOW / 1e9
    _refuse_above(MAX_WINDOWS, windows, f"windows by estimate (about {size_gb:,.0f} GB)", advice)
    if folder is not None:
        if scenario.quality.bounds == "data":
            size_gb += windows * _UNSCORED_BYTES_PER_WINDOW / 1e9
        existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        if size_gb > (free_gb := shutil.disk_usage(existing).free / 1e9):
            raise InputError(
                f"{existing}: about {windows:,.0f} windows need about {size_gb:,.1f} GB, "
                f"and {free_gb:,.1f} GB are free"
            )


def _windows_per_pair_day(satellites: pd.DataFrame, scenario: Scenario) -> float:
    usable = satellites.loc[satellites["status"] != "excluded"]
    sample = usable.sample(frac=1, random_state=0).groupby("role").head(_SAMPLED_PER_ROLE)
    link = scenario.link.model_copy(update={"margin": 0})
    search = Search(
        sample, scenario.model_copy(update={"hours": min(scenario.hours, 24), "link": link})
    )
    windows = sum(search.count(workers=1))
    return windows / (search.imagers.size * len(search.receivers) * search.grid.days)


def _check_count(count: int, role: str) -> None:
    _refuse_above(MAX_SATELLITES_PER_ROLE, count, f"{role}s", "Split the satellites.")


def _refuse_above(limit: int, amount: float, what: str, advice: str) -> None:
    if amount > limit:
        raise InputError(f"too large: {amount:,.0f} {what}, and the limit is {limit:,}. {advice}")
