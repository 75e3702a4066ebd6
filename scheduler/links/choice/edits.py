"""Changing a block's links, so that they stay legal and the change can be undone."""

from ....data.kernels.compiling import allocation_free, inline
from ...model.random_numbers import draw
from ..records import NONE, Block, Control, Link

FORWARD, BACKWARD = 1, -1


@inline
def is_live(link: Link) -> bool:
    return link.end_us > link.start_us


@inline
def is_warm(link: Link) -> bool:
    return link.start_us == link.warm_start_us and link.end_us == link.warm_end_us


@inline
def holding_cost(control: Control, link: Link) -> float:
    """What a link costs apart from the time that it takes. One of the warm start costs less."""
    if link.start_us >= control.steady_until_us:
        return control.link_cost
    return control.link_cost + (-control.change_cost if is_warm(link) else control.change_cost)


@inline
def edges(link: Link, direction: int) -> tuple[int, int]:
    """Its start and end, with time run backwards if need be."""
    return (link.start_us, link.end_us) if direction > 0 else (-link.end_us, -link.start_us)


@inline
def edited_imager(block: Block, edit: int) -> int:
    return block.links[block.journal[edit].link].imager


@inline
def attach(block: Block, number: int) -> None:
    link = block.links[number]
    link.next_on_relay, block.first_link[link.relay] = block.first_link[link.relay], number
    if link.window != NONE:
        link.next_on_imager, block.first_link[link.imager] = block.first_link[link.imager], number


@allocation_free
def resize(block: Block, number: int, start_us: int, end_us: int) -> None:
    """Move a link's ends. It goes if that leaves it no time to send."""
    control, link = block.control[0], block.links[number]
    noted = 0
    while noted < control.edits and block.journal[noted].link != number:
        noted += 1
    if noted == len(block.journal) or link.window == NONE:
        control.failed = True
        return
    if noted == control.edits:
        edit = block.journal[noted]
        edit.link, edit.start_us, edit.end_us = number, link.start_us, link.end_us
        control.edits += 1
    useful = end_us - start_us > block.windows[link.window].acquisition_us
    link.start_us, link.end_us = start_us, end_us if useful else start_us


@allocation_free
def add(block: Block, window: int, start_us: int, end_us: int) -> None:
    control, own = block.control[0], block.windows[window]
    if end_us - start_us <= own.acquisition_us:
        return
    full = control.free_links == 0 and control.used_links == len(block.links)
    if full or control.edits == len(block.journal):
        control.failed = True
        return
    if control.free_links:
        control.free_links -= 1
        number = block.free[control.free_links]
    else:
        number = control.used_links
        control.used_links += 1
    link = block.links[number]
    link.window, link.imager, link.relay = window, own.imager, own.relay
    link.start_us = link.end_us = link.warm_start_us = link.warm_end_us = 0
    attach(block, number)
    resize(block, number, start_us, end_us)


@allocation_free
def cut(block: Block, number: int, start_us: int, end_us: int) -> None:
    """Take a span of time out of a link. What follows it must acquire anew."""
    link = block.links[number]
    old_start_us, old_end_us = link.start_us, link.end_us
    if not (is_live(link) and old_start_us < end_us and start_us < old_end_us):
        return
    if start_us <= old_start_us:
        resize(block, number, end_us, old_end_us)
        return
    resize(block, number, old_start_us, start_us)
    if not block.control[0].failed:
        resumes_us = max(end_us, start_us + block.control[0].guard_us)
        add(block, link.window, resumes_us, old_end_us)


@allocation_free
def first_full(block: Block, window: int, since: int, until: int, direction: int) -> int:
    """The first moment from `since` at which the window's relay has no terminal free."""
    own = block.windows[window]
    number = block.first_link[own.relay]
    while number != NONE:
        link = block.links[number]
        start, end = edges(link, direction)
        moment = max(start, since)
        if moment < min(end, until):
            held, other = 0, block.first_link[own.relay]
            while other != NONE and own.terminals > 1:
                start, end = edges(block.links[other], direction)
                held += start <= moment < end
                other = block.links[other].next_on_relay
            if max(held, 1) >= own.terminals:
                until = moment
        number = link.next_on_relay
    return until


@allocation_free
def free_until(block: Block, window: int, since: int, own_link: int, direction: int) -> int:
    """How far a link in this window could reach from `since`, with nothing else moved."""
    control, own = block.control[0], block.windows[window]
    until = min(own.end_us, control.end_us)
    if direction < 0:
        until = -max(own.start_us, control.start_us - own.acquisition_us)
    number = block.first_link[own.imager]
    while number != NONE:
        link = block.links[number]
        start, end = edges(link, direction)
        if number != own_link and is_live(link) and end + control.guard_us > since:
            until = min(until, start - control.guard_us)
        number = link.next_on_imager
    control.work += 4
    return first_full(block, window, since, until, direction) if until > since else since


@allocation_free
def grow(block: Block, number: int) -> None:
    """Stretch a link over the free time on both sides. Holding it idle costs nothing."""
    control, link = block.control[0], block.links[number]
    if link.window == NONE or not is_live(link) or (control.change_cost > 0 and is_warm(link)):
        return
    window, start_us, end_us = link.window, link.start_us, link.end_us
    if control.start_us <= end_us < control.end_us:
        end_us = free_until(block, window, end_us, number, FORWARD)
    sends_us = start_us + block.windows[window].acquisition_us
    if control.start_us < sends_us <= control.end_us:
        start_us = -free_until(block, window, -start_us, number, BACKWARD)
    if start_us != link.start_us or end_us != link.end_us:
        resize(block, number, start_us, end_us)


@allocation_free
def force(block: Block, window: int, start_us: int, end_us: int) -> None:
    """Hold the window for this time, and cut whichever links are in the way."""
    control, own = block.control[0], block.windows[window]
    whole_start_us, whole_end_us = start_us, end_us
    reach_us, number = control.guard_us + own.acquisition_us, block.first_link[own.imager]
    while number != NONE:
        link = block.links[number]
        near = link.start_us <= whole_end_us + reach_us and link.end_us >= whole_start_us - reach_us
        if link.window == window and is_live(link) and near:
            # Join it, and claim the time in between.
            start_us, end_us = min(start_us, link.end_us), max(end_us, link.start_us)
            whole_start_us = min(whole_start_us, link.start_us)
            whole_end_us = max(whole_end_us, link.end_us)
            resize(block, number, link.start_us, link.start_us)
        number = link.next_on_imager
    number = block.first_link[own.imager]
    while number != NONE:
        cut(block, number, whole_start_us - control.guard_us, whole_end_us + control.guard_us)
        number = block.links[number].next_on_imager

    moment_us = first_full(block, window, whole_start_us, whole_end_us, FORWARD)
    while moment_us < whole_end_us and not control.failed:
        victim, seen, number = NONE, 0, block.first_link[own.relay]
        while number != NONE:
            link = block.links[number]
            if link.start_us <= moment_us < link.end_us:
                seen += 1
                victim = number if draw(control) * seen < 1 else victim
            number = link.next_on_relay
        cut(block, victim, moment_us, end_us if moment_us < end_us else whole_end_us)
        moment_us = first_full(block, window, moment_us, whole_end_us, FORWARD)
    add(block, window, whole_start_us, whole_end_us)


@allocation_free
def finish(block: Block, keep: bool) -> None:
    """End the move, by keeping it or undoing it, and free the links that are gone."""
    control, links = block.control[0], block.links
    for index in range(control.edits):
        edit = block.journal[index]
        link = links[edit.link]
        if not keep:
            link.start_us, link.end_us = edit.start_us, edit.end_us
        if is_live(link):
            continue
        number = block.first_link[link.imager]
        if number == edit.link:
            block.first_link[link.imager] = link.next_on_imager
        else:
            while links[number].next_on_imager != edit.link:
                number = links[number].next_on_imager
            links[number].next_on_imager = link.next_on_imager
        number = block.first_link[link.relay]
        if number == edit.link:
            block.first_link[link.relay] = link.next_on_relay
        else:
            while links[number].next_on_relay != edit.link:
                number = links[number].next_on_relay
            links[number].next_on_relay = link.next_on_relay
        block.free[control.free_links] = edit.link
        control.free_links += 1
    control.edits, control.failed = 0, False
