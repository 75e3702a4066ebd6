"""Matching a scenario's outages to its satellites."""

import pandas as pd

from ...data import InputError, Scenario
from ...data.messages import warn
from ...data.scenario.tasks import Outage


def resolve_outages(scenario: Scenario, satellites: pd.DataFrame) -> tuple[Outage, ...]:
    """The outages with ids in place of names. A name that several satellites share covers all."""
    resolved = []
    for number, outage in enumerate(scenario.outages):
        wanted = outage.satellite.strip()
        matches = satellites["id"].isin([wanted, wanted.lstrip("0")])
        if not matches.any():
            matches = satellites["name"].str.casefold() == wanted.casefold()
        # A past outage of a satellite that has since left the fleet should not stop the planning.
        if not matches.any() and (scenario.start is None or outage.end > scenario.start):
            raise InputError(
                f"scenario {scenario.name}, outages.{number}.satellite: "
                f"no imager, relay or station has the id or name {wanted!r}"
            )
        ids = satellites.loc[matches, "id"].unique()
        if len(ids) == 1 and (others := satellites["id"] == f"{wanted.lstrip('0')}-b").any():
            own, other = (satellites.loc[rows, "name"].iloc[0] for rows in (matches, others))
            warn(f"outages.{number}: {wanted} is taken as {own}, not {other} ({ids[0]}-b)")
        resolved += [outage.model_copy(update={"satellite": found}) for found in ids]
    return tuple(resolved)
