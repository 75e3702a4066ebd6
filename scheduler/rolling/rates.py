"""The rate of a window over a part of it."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any

Step = dict[str, Any]


def steps_between(window: Mapping[Any, Any], start: datetime, end: datetime) -> list[Step] | None:
    """The window's `rate_steps` from `start` to `end`, or None if its rate is constant."""
    steps = window.get("rate_steps")
    if steps is None or isinstance(steps, float):  # pandas has two ways to say that none is given
        return None
    opening = [step for step in steps if step["start"] <= start] or [steps[0]]
    later = [step for step in steps if start < step["start"] < end]
    return [opening[-1] | {"start": start}, *later]


def volume_between_gbit(window: Mapping[Any, Any], start: datetime, end: datetime) -> float:
    if end <= start:
        return 0.0
    constant = [{"start": start, "rate_gbps": window["rate_gbps"]}]
    steps = steps_between(window, start, end) or constant
    ends = [*(step["start"] for step in steps[1:]), end]
    return sum(
        step["rate_gbps"] * (until - step["start"]).total_seconds()
        for step, until in zip(steps, ends, strict=True)
    )
