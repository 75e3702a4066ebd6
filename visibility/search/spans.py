"""Sorted, disjoint spans of time, in buffers of fixed size."""

from ...data.kernels.compiling import inline
from ...data.kernels.records import Array, Record
from ..constraints.conditions import Cause

HORIZON, ELEMENTS, GATEWAY = range(3)
FIRST_CAUSES = ["horizon", "elements", "gateway"]


class Span(Record):
    """`opened_by` and `closed_by` index `Search.causes`: `FIRST_CAUSES`, then the constraints."""

    start_s: float
    end_s: float
    opened_by: Cause
    closed_by: Cause


@inline
def append(
    spans: Array[Span], count: int, start_s: float, end_s: float, opened_by: int, closed_by: int
) -> int:
    """Add a span unless it is empty. Return the new count, which callers check for overflow."""
    if end_s <= start_s:
        return count
    if count < len(spans):
        span = spans[count]
        span.start_s, span.end_s = start_s, end_s
        span.opened_by, span.closed_by = opened_by, closed_by
    return count + 1


@inline
def set_edge(spans: Array[Span], edge: int, time_s: float) -> None:
    """Edge 2 n starts span n, and edge 2 n + 1 ends it. An edge past the buffer is not written."""
    if edge < 2 * len(spans):
        if edge % 2:
            spans[edge // 2].end_s = time_s
        else:
            spans[edge // 2].start_s = time_s


@inline
def remove(spans: Array[Span], holes: Array[Span], cause: int, out: Array[Span]) -> int:
    """Write `spans` less `holes` to `out`, and count them. Each hole lies inside one span."""
    count = hole = 0
    for index in range(len(spans)):
        span = spans[index]
        start_s, opened_by = span.start_s, span.opened_by
        while hole < len(holes) and holes[hole].start_s < span.end_s:
            count = append(out, count, start_s, holes[hole].start_s, opened_by, cause)
            start_s, opened_by = holes[hole].end_s, cause
            hole += 1
        count = append(out, count, start_s, span.end_s, opened_by, span.closed_by)
    return count
