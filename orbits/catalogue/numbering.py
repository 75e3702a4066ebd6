"""Finding the catalogue number of an ephemeris that gives only a designator or a name."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence

from ...data.messages import warn
from ...data.reading.text import quote
from ..element_set import ElementSet
from .identities import number_of, orbits_agree
from .sources import Source
from .status import DESIGN

# An international designator, such as 1998-067A or 98067A.
_DESIGNATOR = re.compile(r"(?:19|20)?(\d\d)[ -]?(\d{3})[ -]?([A-Z]{1,3})")


def with_catalogue_numbers(sources: list[Source], others: Sequence[Source] = ()) -> list[Source]:
    """Give each such ephemeris the id of the same object's elements, here or in `others`.

    They are of one object if they share a designator, or else a name, that no other numbered
    object has, and if their orbits agree.
    """
    unnumbered = [e for s in sources for e in s.sets if e.ephemeris and not _is_numbered(e)]
    if not unnumbered:
        return sources
    numbered: defaultdict[str, list[ElementSet]] = defaultdict(list)
    for source in (*sources, *others):
        for elements in source.sets:
            if source.name != DESIGN and _is_numbered(elements):
                numbered[_designator(elements)].append(elements)
                numbered[f"name {elements.name.casefold()}"].append(elements)
    matches = {e.id: (e, match) for e in unnumbered if (match := _numbered_match(e, numbered))}
    claims = Counter(match.id for _, match in matches.values())
    found: dict[str, ElementSet] = {}
    for id_, (own, match) in matches.items():
        # Satellites in close formation may all agree with one set, and must not become one.
        if claims[match.id] == 1:
            found[id_] = match
            warn(f"The ephemeris of {quote(own.name)} is of object {match.id}, and takes that id")
    return [s._replace(sets=[_renamed(e, found.get(e.id)) for e in s.sets]) for s in sources]


def _renamed(own: ElementSet, match: ElementSet | None) -> ElementSet:
    if not (match and own.ephemeris):
        return own
    has_name = not _DESIGNATOR.fullmatch(own.name.upper())
    return own._replace(id=match.id, name=own.name if has_name else match.name)


def _numbered_match(own: ElementSet, numbered: dict[str, list[ElementSet]]) -> ElementSet | None:
    designator = _designator(own)
    candidates = numbered.get(designator, []) if designator else []
    if len({elements.id for elements in candidates}) != 1:
        namesakes = numbered.get(f"name {own.name.casefold()}", [])
        candidates = [e for e in namesakes if not designator or _designator(e) in ("", designator)]
    if len({elements.id for elements in candidates}) != 1:
        return None
    nearest = min(candidates, key=lambda elements: abs(elements.epoch - own.epoch))
    return nearest if orbits_agree(nearest, own) else None


def _is_numbered(elements: ElementSet) -> bool:
    return number_of(elements.id).lstrip("-").isdecimal()


def _designator(elements: ElementSet) -> str:
    """In one spelling, or empty. An OEM with no OBJECT_ID may have it as its name."""
    for text in elements.designator, elements.name:
        if parts := _DESIGNATOR.fullmatch(text.upper()):
            return "".join(parts.groups())
    return ""
