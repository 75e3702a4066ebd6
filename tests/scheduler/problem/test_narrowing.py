"""A narrowed problem is the one that wider margins in the window table would have given."""

import numpy as np
import pytest

from lightpass.scheduler.problem.building import build_problem
from support.scheduler_problems import crowded, quick, with_rate_steps


@pytest.mark.parametrize("seed", range(3))
def test_narrowing_agrees_with_reading_wider_margins(seed):
    random, (windows, tasks) = np.random.default_rng(seed), crowded(seed)
    start_s, end_s = random.integers(0, 150, (2, len(windows)))
    windows = with_rate_steps(windows, random).assign(
        start_margin_s=start_s, end_margin_s=end_s, acquisition_s=random.integers(5, 40, len(end_s))
    )
    whole = build_problem(windows, tasks, quick())
    expected = build_problem(windows, tasks, quick(scenario={"link": {"margin": "auto"}}))
    own, before = windows.set_index("window_id").loc[whole.windows["id"]], whole.windows.tolist()
    narrow = whole.narrowed(
        whole.windows["start_us"] + own["start_margin_s"].to_numpy() * 10**6,
        whole.windows["end_us"] - own["end_margin_s"].to_numpy() * 10**6,
    )
    assert 0 < len(narrow.windows) < len(whole.windows)
    assert narrow.link_windows.tolist() == expected.link_windows.tolist()
    assert narrow.rates.steps.tolist() == expected.rates.steps.tolist()
    assert whole.windows.tolist() == before
