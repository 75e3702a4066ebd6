"""Keeping a region's moves within each imager's duty cycle."""

from ....data.kernels.compiling import out_of_line
from ...problem.duty import add_up_lengths, busiest_period
from ..records import NONE, Region


@out_of_line
def list_on_air(region: Region, imager: int) -> int:
    """Put the imager's laser links in `region.on_air`, in order of time, and return how many."""
    on_air, count, number = region.on_air, 0, region.first_link[imager]
    while number != NONE:
        link = region.links[number]
        if link.on_duty and link.end_us > link.start_us:
            place = count
            while place > 0 and on_air[place - 1].start_us > link.start_us:
                on_air[place] = on_air[place - 1]
                place -= 1
            own, count = on_air[place], count + 1
            own.start_us, own.end_us, own.link = link.start_us, link.end_us, number
        number = link.next_on_imager
    add_up_lengths(on_air[:count])
    region.control[0].work += 4 * count
    return count


@out_of_line
def affordable_us(region: Region, imager: int, edge_us: int, wanted_us: int, side: int) -> int:
    """How much of the wanted time, after an edge or before it (`side` 1 or -1), the duty allows."""
    terminal, links = region.terminals[imager], region.on_air[: list_on_air(region, imager)]
    # First ask the periods at the edge itself, since those farther off may not be reached.
    for at_edge in True, False:
        if wanted_us > 0:
            far_us = edge_us + side * (1 if at_edge else wanted_us)
            since_us, until_us = min(edge_us, far_us), max(edge_us, far_us)
            used_us, _ = busiest_period(links, terminal.duty_period_us, since_us, until_us)
            wanted_us = min(wanted_us, terminal.duty_on_us - used_us)
    return max(wanted_us, 0)
