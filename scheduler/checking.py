"""The checked mode's test that a move's change in value is true.

The searches add up only what a move touches. With LIGHTPASS_CHECKED=1 they also evaluate the whole
plan before and after each move, and compare the two results here.
"""

from ..data.kernels.compiling import allocation_free


@allocation_free
def check_change(claimed: float, before: float, after: float) -> None:
    if not abs(after - before - claimed) <= 1e-6 + 1e-7 * (abs(before) + abs(after)):
        raise AssertionError("a move's change in value differs from a full evaluation")
