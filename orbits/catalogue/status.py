"""Which satellites can be used in a horizon, and why the others cannot."""

from collections.abc import Mapping
from datetime import datetime, timedelta

import numpy as np
import pandas as pd

from ...data.errors import InputError
from ...data.messages import count, warn
from ...data.reading.times import format_time
from ...data.scenario.fleet import ElementSettings
from ..ephemerides.coverage import coverage
from ..ephemerides.ephemeris import ephemerides_in
from ..horizon import start_for, suited_start
from ..propagation.propagator import SECONDS_PER_DAY, satrecs
from .health import Failure, first_failures

DESIGN = "design"


def without_stale(
    satellites: pd.DataFrame, start: datetime, hours: float, settings: ElementSettings
) -> pd.DataFrame:
    """The table with the columns status, reason, usable_from and usable_until, by age alone."""
    ages, _ = age_days(satellites, start, hours)
    stale, reason = ages > settings.max_age_days, [""] * len(ages)
    for row in np.flatnonzero(stale):
        reason[row] = (
            f"stale: the epoch is {ages[row]:,.1f} days from the horizon,"
            f" over elements.max_age_days = {settings.max_age_days:g}"
        )
    no_time = pd.Series(pd.NaT, satellites.index, "datetime64[us, UTC]")
    status = np.where(stale, "excluded", "active")
    return satellites.assign(
        status=status, reason=reason, usable_from=no_time, usable_until=no_time
    )


def with_status(
    satellites: pd.DataFrame, start: datetime, hours: float, settings: ElementSettings
) -> pd.DataFrame:
    """The same columns, once each orbit has also been followed through the horizon."""
    satellites = without_stale(satellites, start, hours, settings)
    start_s, end_s = _horizon_from_epochs(satellites, start, hours)
    status, reason = satellites["status"].tolist(), satellites["reason"].tolist()
    usable_from: list[datetime | None] = [None] * len(status)
    usable_until = usable_from.copy()
    settled = (satellites["status"] == "excluded").to_numpy(copy=True)
    for row, ephemeris in ephemerides_in(satellites).items():
        covered, settled[row] = coverage(ephemeris, start, hours), True
        status[row], reason[row], usable_from[row], usable_until[row] = covered
    start_s[settled] = end_s[settled] = 0

    records = satrecs(satellites)
    later = first_failures(records, np.maximum(start_s, 0), np.maximum(end_s, 0))
    earlier = first_failures(records, np.minimum(end_s, 0), np.minimum(start_s, 0))
    for row in later.keys() | earlier.keys():
        epoch = start - timedelta(seconds=start_s[row])
        first_s, last_s, causes = start_s[row], end_s[row], []
        if (failure := earlier.get(row)) and failure.last_good_s > first_s:
            first_s = failure.last_good_s
            usable_from[row] = epoch + timedelta(seconds=first_s)
            causes.append(_describe(failure, "when traced back before", epoch))
        if (failure := later.get(row)) and failure.last_good_s < last_s:
            last_s = failure.last_good_s
            usable_until[row] = epoch + timedelta(seconds=last_s)
            causes.append(_describe(failure, "after", epoch))
        if causes:
            status[row], reason[row] = "partial", "; ".join(causes)
        if first_s >= last_s:
            status[row], usable_from[row], usable_until[row] = "excluded", None, None

    return satellites.assign(
        status=status,
        reason=reason,
        usable_from=pd.array(usable_from, dtype="datetime64[us, UTC]"),
        usable_until=pd.array(usable_until, dtype="datetime64[us, UTC]"),
    )


def age_days(
    satellites: pd.DataFrame, start: datetime, hours: float
) -> tuple[np.ndarray, np.ndarray]:
    """The least and the greatest age of each set within the horizon.

    Designed orbits never age, and an ephemeris is as good as its maker says, for all it covers.
    """
    start_s, end_s = _horizon_from_epochs(satellites, start, hours)
    ages_s = np.maximum(0, np.maximum(start_s, -end_s)), np.maximum(end_s, -start_s)
    ageless = (satellites["source"] == DESIGN).to_numpy(copy=True)
    ageless[list(ephemerides_in(satellites))] = True
    least, greatest = np.where(ageless, 0, ages_s) / SECONDS_PER_DAY
    return least, greatest


def report_status(
    satellites: pd.DataFrame, role: str, start: datetime, hours: float, settings: ElementSettings
) -> None:
    """Warn of one role's old and unusable satellites."""
    excluded = (satellites["status"] == "excluded").to_numpy()
    _, ages = age_days(satellites, start, hours)
    for status, fate in ("excluded", "left out"), ("partial", "usable for part of the horizon"):
        if (chosen := satellites["status"] == status).any():
            warn(f"{count(int(chosen.sum()), role)} {fate}: {examples(satellites.loc[chosen])}")
    if (old := ~excluded & (ages > settings.warn_age_days)).any():
        warn(
            f"Stale elements: {int(old.sum()):,} of {count(len(old), role)}, with epochs up to"
            f" {ages[old].max():,.1f} days from a time in the horizon. Their windows may be far off"
            f" beyond elements.warn_age_days = {settings.warn_age_days:g}."
        )


def require_both_roles(
    tables: Mapping[str, pd.DataFrame], start: datetime, hours: float, settings: ElementSettings
) -> None:
    """Stop if a role has no usable satellite, and find a start at which both have some."""
    for role, table in tables.items():
        if _any_usable(table):
            continue
        if better := _working_start(list(tables.values()), table, hours, settings):
            advice = f"These elements would work with --start {format_time(better)}"
        else:
            advice = "No start suits both imagers and relays, so use other elements"
            if table["reason"].str.startswith("stale").any():
                advice += f", or raise elements.max_age_days. {_own_start(table, role)}"
        raise InputError(
            f"No {role} from {', '.join(table['source'].unique())} can be used from"
            f" {format_time(start)}. {examples(table, 1)}. {advice}"
        )


def examples(satellites: pd.DataFrame, most: int = 3) -> str:
    """The first few rows' names and reasons."""
    rows = satellites.head(most)[["id", "name", "reason"]].to_numpy()
    shown = [f"{label(id_, name)}: {reason}" for id_, name, reason in rows]
    more = len(satellites) - len(shown)
    return "; ".join(shown) + (f"; and {more:,} more" if more else "")


def label(id_: str, name: str) -> str:
    return id_ if name == id_ else f"{name} ({id_})"


def _horizon_from_epochs(
    satellites: pd.DataFrame, start: datetime, hours: float
) -> tuple[np.ndarray, np.ndarray]:
    start_s = (start - satellites["epoch"]).dt.total_seconds().to_numpy(copy=True)
    return start_s, start_s + hours * 3600


def _describe(failure: Failure, relation: str, epoch: datetime) -> str:
    time = format_time(epoch + timedelta(seconds=failure.last_good_s))
    return f"{failure.cause} {relation} {time}"


def _any_usable(satellites: pd.DataFrame) -> bool:
    return bool((satellites["status"] != "excluded").any())


def _middle_epoch(satellites: pd.DataFrame) -> datetime:
    """One of the epochs: the median of an even count could fall between two distant clusters."""
    return suited_start(satellites.sort_values("epoch").iloc[[len(satellites) // 2]])


def _own_start(satellites: pd.DataFrame, role: str) -> str:
    return f"The {role}s alone suit --start {format_time(_middle_epoch(satellites))}"


def _working_start(
    tables: list[pd.DataFrame], lacking: pd.DataFrame, hours: float, settings: ElementSettings
) -> datetime | None:
    own = _middle_epoch(lacking)
    for start in own, start_for(map(_middle_epoch, tables)), own - timedelta(hours=1):
        if all(_any_usable(with_status(table, start, hours, settings)) for table in tables):
            return start
    return None
