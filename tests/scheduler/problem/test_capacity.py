"""What one task could send alone, against an integer programme."""

import numpy as np
import pytest

from lightpass.scheduler.problem.building import build_problem
from lightpass.scheduler.problem.capacity import capacity_alone_gbit
from support.operator_exact import best_on_ticks
from support.scheduler_problems import quick, tasks_of, windows_of, with_rate_steps


@pytest.mark.parametrize("hold", [False, True])
@pytest.mark.parametrize("seed", range(6))
def test_it_is_the_optimum_with_rate_steps_and_own_acquisitions(seed, hold):
    random = np.random.default_rng(seed)
    opens = 10 * random.integers(0, 15, 4)
    closes, rates = opens + 10 * random.integers(4, 12, 4), random.choice([0.5, 1, 2], 4)
    windows = windows_of(*zip("AAAA", "RSTU", opens, closes, rates, strict=True))
    windows = with_rate_steps(windows, random, 10)
    windows["acquisition_s"] = random.choice([0, 10, 30], 4)
    tasks = tasks_of(("T", "A", 1, 10_000, 50, 200))
    scenario = quick(scenario={"link": {"hold": hold, "guard_s": 10}}, min_slice_gbit=0)
    alone_gbit = capacity_alone_gbit(build_problem(windows, tasks, scenario))
    assert alone_gbit == pytest.approx([10_000 * best_on_ticks(windows, tasks, scenario, 10)])


def test_a_task_of_many_windows_is_followed_to_its_end():
    windows = windows_of(*[("A", f"R{n}", 200 * n, 200 * n + 130, 1) for n in range(100)])
    tasks = tasks_of(("all", "A", 1, 20_000, 0, 10**6), ("some", "A", 1, 7_050, 0, 10**6))
    assert capacity_alone_gbit(build_problem(windows, tasks, quick())) == pytest.approx([1e4, 7050])
