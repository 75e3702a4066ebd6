"""How much of a duty cycle an imager's laser links use."""

from ...data.kernels.compiling import allocation_free, inline
from ...data.kernels.records import Array, Record


class OnAir(Record):
    """A laser link. An imager's are kept in order of time, and never overlap."""

    start_us: int
    end_us: int
    before_us: int  # the length of all the earlier ones
    link: int


@inline
def add_up_lengths(links: Array[OnAir]) -> None:
    before_us = 0
    for link in links:
        link.before_us, before_us = before_us, before_us + link.end_us - link.start_us


@allocation_free
def busiest_period(
    links: Array[OnAir], period_us: int, since_us: int, until_us: int
) -> tuple[int, int]:
    """Of the periods that meet a span of time, the one with most laser time: that, and its start.

    As a period slides, its laser time peaks where it starts with a link or ends with one.
    """
    first_us, last_us = since_us + 1 - period_us, until_us - 1
    busiest = _busier(links, period_us, first_us, (-1, 0))
    busiest = _busier(links, period_us, last_us, busiest)
    for link in links[_starting_by(links, first_us) :]:
        if link.start_us > last_us:
            break
        busiest = _busier(links, period_us, link.start_us, busiest)
    for link in links[max(_starting_by(links, since_us) - 1, 0) :]:
        if link.end_us - period_us > last_us:
            break
        busiest = _busier(links, period_us, max(link.end_us - period_us, first_us), busiest)
    return busiest


@allocation_free
def _busier(
    links: Array[OnAir], period_us: int, start_us: int, busiest: tuple[int, int]
) -> tuple[int, int]:
    on_us = _time_until(links, start_us + period_us) - _time_until(links, start_us)
    return (on_us, start_us) if on_us > busiest[0] else (busiest[0], busiest[1])


@allocation_free
def _time_until(links: Array[OnAir], time_us: int) -> int:
    count = _starting_by(links, time_us)
    if count == 0:
        return 0
    last = links[count - 1]
    return last.before_us + min(time_us, last.end_us) - last.start_us


@allocation_free
def _starting_by(links: Array[OnAir], time_us: int) -> int:
    """How many of the links start at or before this time."""
    count, beyond = 0, len(links)
    while count < beyond:
        middle = (count + beyond) // 2
        if links[middle].start_us <= time_us:
            count = middle + 1
        else:
            beyond = middle
    return count
