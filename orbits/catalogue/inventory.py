"""The objects in element files and scenarios, for looking at and converting."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from ...data.errors import InputError
from ...data.messages import count
from ...data.scenario.file import BUNDLED, load_scenario
from ..element_set import ElementSet
from ..formats.element_files import ElementFile, read_elements
from ..formats.writers import numbered
from .identities import Identities
from .merge import merge, report_repeats
from .numbering import with_catalogue_numbers
from .sources import Source, check_designed_names, read_groups, with_identities
from .summary import summarise


class Listing(NamedTuple):
    """An element file, or one role of a scenario."""

    content: ElementFile
    sources: list[Source]
    role: str | None = None

    def has_role(self, role: str | None) -> bool:
        return role is None or self.role in (None, role)

    def describe(self) -> str:
        source, format_, sets, damaged, _ = self.content
        objects = [member.elements for member in merge(self.sources, None)]
        title = f"{source}: {format_}, {count(len(objects), 'object')}"
        lines = [title + (f" from {len(sets):,} element sets" if len(sets) > len(objects) else "")]
        above = ""
        for label, text in summarise(objects, damaged):
            lines.append(f"  {'' if label == above else label:<9} {text}")
            above = label
        return "\n".join(lines)


def list_elements(names: Sequence[str], ignore_checksums: bool = False) -> list[Listing]:
    """Read element files and scenarios. A scenario is a .toml file or a bundled name."""
    listings, identities = [], Identities()
    for name in names:
        if name.lower().endswith(".toml") or (name in BUNDLED and not Path(name).is_file()):
            listings += _scenario_listings(name, ignore_checksums, identities)
        else:
            content = read_elements(Path(name), ignore_checksums)
            sources = with_identities([Source(name, content.sets, [])], identities)
            listings.append(Listing(content._replace(sets=sources[0].sets), sources))
    return listings


def newest_sets(listings: Sequence[Listing], role: str | None = None) -> list[ElementSet]:
    """One numbered set for each object. With `role`, a scenario gives only that role."""
    sources = [source for listing in listings for source in listing.sources]
    check_designed_names(sources)
    everything = Source("the input", [e for source in sources for e in source.sets], [])
    report_repeats(everything, "the newest epoch")
    # Both roles are numbered together, so that two files written apart can be used together.
    objects = [member.elements for member in merge(sources, None)]
    wanted = {e.id for item in listings if item.has_role(role) for e in item.content.sets}
    sets = [new for old, new in zip(objects, numbered(objects), strict=True) if old.id in wanted]
    if not sets:
        raise InputError(f"There are no {role}s to write")
    return sets


def _scenario_listings(name: str, ignore_checksums: bool, identities: Identities) -> list[Listing]:
    overrides = {"elements.ignore_checksums": True} if ignore_checksums else {}
    scenario, listings = load_scenario(name, overrides), []
    for role in "imager", "relay":  # as a run gives out the ids
        groups = with_catalogue_numbers(with_identities(read_groups(scenario, role), identities))
        if sets := [elements for group in groups for elements in group.sets]:
            listings.insert(0, Listing(ElementFile(name, f"{role}s", sets, []), groups, role))
    if not listings:
        raise InputError(f"{name}: has no [[relays]] or [[imagers]]")
    return listings
