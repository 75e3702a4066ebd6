"""Which constraint left a search with no windows."""

import pandas as pd

from ...data import Scenario
from ..motion.fleet import Fleet
from .shards import Search

_SETTINGS = {
    "earth": "Earth blockage (link.grazing_altitude_km = {link.grazing_altitude_km:g})",
    "max_range": "the maximum range (link.max_range_km = {link.max_range_km:g})",
    "min_range": "the minimum range (link.min_range_km = {link.min_range_km:g})",
    "max_range_rate": (
        "the maximum range rate (link.max_range_rate_km_s = {link.max_range_rate_km_s:g})"
    ),
    "cone": "the {role}s' cone (terminal.half_angle_deg)",
    "azimuth": "the {role}s' field of regard (terminal.azimuth_range_deg)",
    "elevation": "the {role}s' field of regard (terminal.elevation_range_deg)",
    "sun": "the {role}s' Sun exclusion (terminal.sun_exclusion_deg)",
    "tracking_rate": "the {role}s' tracking rate (terminal.max_tracking_rate_deg_s)",
}


def why_no_windows(satellites: pd.DataFrame, scenario: Scenario) -> str:
    """Add the constraints one at a time, and name the one that takes the last window."""
    link = scenario.link
    any_length = scenario.model_copy(update={"link": link.model_copy(update={"min_duration_s": 0})})
    whole = Search(satellites, scenario)
    if not _any_pair(whole.imagers, whole.relays):
        return "no imager and relay are distinct objects that are usable at the same time"
    names = whole.constraint_names
    for count in range(1, len(names) + 1):
        search = Search(satellites, any_length, only=names[:count])
        if any(search.run(search.shards, lambda found: len(found.imager), workers=None)):
            continue
        role, _, limit = names[count - 1].partition("_")
        template = _SETTINGS.get(limit) or _SETTINGS.get(names[count - 1], names[count - 1])
        setting = template.format(link=link, role=role)
        earlier = (
            f" that passed the other constraints ({', '.join(names[: count - 1])})"
            if count > 1
            else ""
        )
        return f"{setting} removed every window{earlier}"
    return f"every window is shorter than link.min_duration_s = {link.min_duration_s:g}"


def _any_pair(imagers: Fleet, relays: Fleet) -> bool:
    return any(
        (
            (relays.identity != imagers.identity[row])
            & (relays.usable_from_s < imagers.usable_until_s[row])
            & (relays.usable_until_s > imagers.usable_from_s[row])
        ).any()
        for row in range(imagers.size)
    )
