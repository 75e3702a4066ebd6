"""The rate of a window over a part of it, from a row with `rate_gbps` and any `rate_steps`."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

RATE_COLUMNS = ["rate_gbps", "rate_steps"]


class RateSpan(NamedTuple):
    start: pd.Timestamp
    end: pd.Timestamp
    rate_gbps: float


def has_steps(window: Mapping[Any, Any]) -> bool:
    steps = window.get("rate_steps")
    return isinstance(steps, list | np.ndarray) and len(steps) > 0


def rate_spans(window: Mapping[Any, Any], start: datetime, end: datetime) -> list[RateSpan]:
    """The time from `start` to `end`, cut wherever the window's rate steps."""
    first, last = pd.Timestamp(start), pd.Timestamp(end)
    if not has_steps(window):
        return [RateSpan(first, max(first, last), window["rate_gbps"])]
    steps = window["rate_steps"]
    edges = [first, *(min(max(pd.Timestamp(step["start"]), first), last) for step in steps[1:])]
    spans = map(RateSpan, edges, [*edges[1:], last], (step["rate_gbps"] for step in steps))
    return [span for span in spans if span.end > span.start]


def volume_between_gbit(window: Mapping[Any, Any], start: datetime, end: datetime) -> float:
    spans = rate_spans(window, start, end)
    return sum((span.rate_gbps * (span.end - span.start).total_seconds() for span in spans), 0.0)


def steps_between(
    window: Mapping[Any, Any], start: datetime, end: datetime
) -> list[dict[str, Any]] | None:
    """The `rate_steps` of this part of the window, or None if its rate is constant."""
    if not has_steps(window):
        return None
    return [{"start": s.start, "rate_gbps": s.rate_gbps} for s in rate_spans(window, start, end)]
