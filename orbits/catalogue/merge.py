"""One element set for each object, out of all that its sources hold."""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from ...data.messages import count, warn
from ..element_set import ElementSet
from ..ephemerides.ephemeris import Ephemeris
from ..ephemerides.osculating import as_element_set
from .sources import Source


class Member(NamedTuple):
    """An object's chosen set, the first group that holds the object, and where the set is from."""

    elements: ElementSet
    group: int
    source: str


def merge(sources: Sequence[Source], target: datetime | None) -> list[Member]:
    """Each object's set nearest to `target`, or else its newest, in order of first appearance.

    An ephemeris takes the place of elements, and several are joined.
    """

    def distance_s(elements: ElementSet) -> float:
        return abs((elements.epoch - target).total_seconds()) if target else 0

    members: dict[str, Member] = {}
    for group, source in enumerate(sources):
        for new in source.sets:
            old = members.get(new.id)
            if old is None:
                members[new.id] = Member(new, group, source.name)
            elif new.ephemeris:
                members[new.id] = Member(_joined(old.elements, new), old.group, source.name)
            elif old.elements.ephemeris:
                continue
            # Of sets with one epoch the last wins, as providers append their corrections.
            elif (-distance_s(new), new.epoch) >= (-distance_s(old.elements), old.elements.epoch):
                members[new.id] = Member(new, old.group, source.name)
    return list(members.values())


def _joined(old: ElementSet, new: ElementSet) -> ElementSet:
    """Where two ephemerides overlap, the one that starts later is taken to be the newer."""
    both = sorted((old, new), key=lambda e: e.epoch)
    arcs = [arc for e in both if e.ephemeris for arc in e.ephemeris.arcs]
    return as_element_set(Ephemeris.of(arcs), new.id, new.name, new.designator)


def report_merges(sources: Sequence[Source], role: str) -> None:
    earlier: set[str] = set()
    for group, source in enumerate(sources):
        report_repeats(source, "the epoch nearest the horizon")
        ids = {elements.id for elements in source.sets}
        if shared := ids & earlier:
            warn(
                f"{role}s.{group} ({source.name}): merged {count(len(shared), 'object')} that an"
                f" earlier group holds too, such as {min(shared)}. The earlier terminal applies."
            )
        earlier |= ids


def report_repeats(source: Source, choice: str) -> None:
    names: dict[str, list[str]] = {}
    for elements in source.sets:
        names.setdefault(elements.id, []).append(elements.name)
    if len(names) < len(source.sets):
        warn(
            f"{source.name}: merged {len(source.sets):,} element sets into"
            f" {count(len(names), 'object')}, using for each {choice}.{_renamed(names)}"
        )


def _renamed(names: dict[str, list[str]]) -> str:
    """Orbits that agree may still be those of two satellites that fly close together."""
    for id_, given in names.items():
        if len(distinct := list(dict.fromkeys(name for name in given if name != id_))) > 1:
            return (
                f" Number {id_} is named both {distinct[0]} and {distinct[1]}; if those are two"
                " satellites, each needs its own number."
            )
    return ""
