"""Reading a windows table's rates as a user would."""

import numpy as np


def steps_of(window):
    """(start, end, rate) for each step of one row."""
    steps = getattr(window, "rate_steps", None)
    if steps is None:
        return [(window.start, window.end, window.rate_gbps)]
    starts = [step["start"] for step in steps]
    rates = [step["rate_gbps"] for step in steps]
    return list(zip(starts, [*starts[1:], window.end], rates, strict=True))


def rate_at(windows, origin, times_s):
    """One pair's rate at each time, and 0 outside its windows."""
    gbps = np.zeros(len(times_s))
    for window in windows.itertuples():
        for start, end, rate_gbps in steps_of(window):
            first_s, last_s = ((time - origin).total_seconds() for time in (start, end))
            gbps[(times_s >= first_s) & (times_s < last_s)] = rate_gbps
    return gbps
