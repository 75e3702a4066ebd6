"""A link's rate over time."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

RATE_COLUMNS = ["rate_gbps", "rate_steps"]


class RateSpan(NamedTuple):
    start: pd.Timestamp
    end: pd.Timestamp
    rate_gbps: float


def rate_spans(link: Mapping[Any, Any]) -> list[RateSpan]:
    """The time from a link's first bit to its last, cut wherever its window's rate steps."""
    first, last, steps = link["data_start"], link["end"], link.get("rate_steps")
    if not isinstance(steps, list | np.ndarray) or not len(steps):
        return [RateSpan(first, last, link["rate_gbps"])]
    edges = [first, *(min(max(pd.Timestamp(step["start"]), first), last) for step in steps[1:])]
    spans = map(RateSpan, edges, [*edges[1:], last], (step["rate_gbps"] for step in steps))
    return [span for span in spans if span.end > span.start]
