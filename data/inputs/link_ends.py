"""The objects that an access report names, and which end of each link is the imager."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from .imager_names import spelling_key

_GROUND = "Facility|Place|Target|AreaTarget|GroundVehicle|Ship"
_VEHICLE = f"Satellite|Aircraft|Missile|LaunchVehicle|{_GROUND}"
_PART = "Sensor|Transmitter|Receiver|Antenna|Radar"
# STK's spellings: Satellite/Sat1/Sensor/Eye, Satellite-Sat1-Sensor-Eye and From Satellite Sat1.
_PATH = re.compile(rf"(?:.*?/)??({_VEHICLE})/([^/]+)(?:/.*?([^/]+))?")
_DASHED = re.compile(rf"({_VEHICLE})-(.+?)(?:(?:-(?:{_PART})-(.+?))+)?")
LABELLED = re.compile(rf"(?:From|To) ({_VEHICLE}|{_PART}) (\S+)()")


class End(NamedTuple):
    """The object at one end of a link, and the other names by which a task might call it."""

    name: str
    aliases: tuple[str, ...] = ()
    on_ground: bool = False


# The objects that a signal passes, in the report's order: two, or more in a chain.
Strand = tuple[End, ...]


def parse_end(text: str, dashed: bool = False) -> End:
    """A sensor or an antenna stands for what carries it. Only STK's titles are `dashed`."""
    for pattern in (_PATH, LABELLED, *([_DASHED] if dashed else [])):
        if parts := pattern.fullmatch(text):
            aliases = (text, parts[3]) if parts[3] else (text,)
            return End(parts[2], aliases, bool(re.fullmatch(_GROUND, parts[1])))
    return End(text)


def parse_strand(text: str) -> Strand:
    """From "A-To-B" or a chain's "A To B To C". Other text gives one end."""
    if "-To-" in text:
        names = text.split("-To-")
        return tuple(parse_end(name, all(map(_DASHED.fullmatch, names))) for name in names)
    if text.startswith("From ") and (ends := [match[0] for match in LABELLED.finditer(text)]):
        return tuple(map(parse_end, ends))
    return tuple(map(parse_end, re.split(" [Tt]o ", text)))


class Roles:
    """Decides which end of each link is the imager.

    It is the end that the tasks name, else the end that is not on the ground, else the first.
    """

    def __init__(self, tasked: Iterable[str]) -> None:
        self._tasked = {spelling_key(name) for name in tasked}
        self._receivers: set[str] = set()

    def learn(self, strands: Iterable[Strand]) -> None:
        """Note the receivers of imagers that have tasks, to tell the ends of other links."""
        for first, *_, last in strands:
            for one, other in (first, last), (last, first):
                if self._tasked_name(one) and not self._tasked_name(other):
                    self._receivers.add(other.name)

    def links(self, strands: list[Strand]) -> list[tuple[str, str]]:
        """The imager and its receiver for each of one file's strands."""
        leads = [self._likelihood(strand[0]) - self._likelihood(strand[-1]) for strand in strands]
        all_backward = min(leads, default=0) < 0 and max(leads) <= 0
        listed, links = set(strands), []
        for strand, lead in zip(strands, leads, strict=True):
            backward = (lead < 0 or all_backward) and strand[::-1] not in listed
            imager, receiver, *_ = strand[::-1] if backward else strand
            links.append((self._tasked_name(imager) or imager.name, receiver.name))
        return links

    def tasked_names(self, strands: Iterable[Strand]) -> set[str]:
        """The ends of these strands that the tasks name as imagers."""
        ends = (end for strand in strands for end in (*strand[:1], *strand[-1:]))
        return {name for end in ends if (name := self._tasked_name(end))}

    def _tasked_name(self, end: End) -> str | None:
        names = (end.name, *end.aliases)
        return next((name for name in names if spelling_key(name) in self._tasked), None)

    def _likelihood(self, end: End) -> int:
        """1 for an imager, -1 for a receiver, and 0 if nothing tells."""
        if self._tasked_name(end):
            return 1
        return -1 if end.on_ground or end.name in self._receivers else 0
