"""A scenario's stations and gateways, as rows of the satellites table."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from ...data.errors import InputError
from ...data.messages import warn
from ...data.reading.text import clean, quote
from ...data.scenario.ground import Site, SiteGroup
from ...data.scenario.model import Scenario
from ..catalogue.sources import name_matches
from .geostationary import ALTITUDE_M
from .rotation import PLACE
from .site_files import read_sites


def with_ground(satellites: pd.DataFrame, scenario: Scenario) -> pd.DataFrame:
    """Give geostationary satellites their places, and add a row for each site."""
    satellites = satellites.copy()
    for role in "imager", "relay":
        for number, group in enumerate(scenario.groups(role)):
            members = (satellites["role"] == role) & (satellites["group"] == number)
            for slot in group.geostationary or ():
                place = 0.0, slot.longitude_deg, ALTITUDE_M
                satellites.loc[members & (satellites["id"] == slot.name), PLACE] = place
    rows = [*_station_rows(scenario, set(satellites["id"])), *_site_rows(scenario, "gateway")]
    if not rows:
        return satellites
    sites = pd.DataFrame(rows).assign(designator="", status="active", reason="")
    return pd.concat([satellites, sites], ignore_index=True)


def kept_group(group: SiteGroup, members: pd.DataFrame) -> SiteGroup:
    """The group with its sites written out, so that a repeat of the run needs no file."""
    sites = tuple(
        Site.model_validate({key: value for key, value in row.items() if not pd.isna(value)})
        for row in members.filter(list(Site.model_fields)).to_dict("records")
    )
    return group.model_copy(update={"file": None, "match": None, "sites": sites})


def _station_rows(scenario: Scenario, satellite_ids: set[str]) -> Iterator[dict[str, Any]]:
    """Two networks may each have a station in one town, so a repeated name gets a number."""
    taken: set[str] = set()
    for row in _site_rows(scenario, "station"):
        name, key, repeat = row["name"], f"stations.{row['group']}", 1
        if name in satellite_ids:
            raise InputError(f"{key}: {quote(name)} is the id of a satellite too; rename it")
        while row["id"] in taken:
            repeat += 1
            row["id"] = f"{name} ({repeat})"
        if repeat > 1:
            warn(f"{key}: an earlier station is called {name}, so this one's id is {row['id']}")
        taken.add(row["id"])
        yield row


def _site_rows(scenario: Scenario, role: str) -> Iterator[dict[str, Any]]:
    for number, group in scenario.site_groups(role).items():
        key = f"stations.{number}" if role == "station" else f"relays.{number}.gateways"
        source = clean(group.file.name) if group.file else "scenario"
        for site in _selected(group, key):
            about = {"id": site.name, "role": role, "group": number, "source": source}
            yield about | site.model_dump(exclude_none=True)


def _selected(group: SiteGroup, key: str) -> list[Site]:
    sites = read_sites(group.file) if group.file else list(group.sites or ())
    names = pd.Series([site.name for site in sites])
    if len(repeated := names[names.duplicated()]):
        raise InputError(f"{key}: two sites are called {quote(repeated.iloc[0])}")
    if group.match is None:
        return sites
    patterns = [group.match] if isinstance(group.match, str) else group.match
    picks = {p: {name for name in names if name_matches(name, p)} for p in patterns}
    missed = ", ".join(quote(pattern) for pattern, found in picks.items() if not found)
    if not (chosen := set().union(*picks.values())):
        some = ", ".join(map(quote, names[:3])) + (", ..." if len(names) > 3 else "")
        raise InputError(f"{key}: match {missed} selects none of the sites, which are {some}")
    if missed:
        warn(f"{key}: no site for match {missed}")
    return [site for site in sites if site.name in chosen]
