import math
import threading

import numpy as np
import pytest

from lightpass.scheduler import find_violations, solve
from lightpass.scheduler.budget import Budget, running_clock
from lightpass.scheduler.problem.building import build_problem
from lightpass.scheduler.results.plan import evaluate
from lightpass.scheduler.results.tables import slices_table
from lightpass.scheduler.slices.plus import retime
from lightpass.scheduler.slices.problem import with_options
from lightpass.scheduler.slices.warm_start import legal_part
from support.scheduler_problems import crowded, links_of, quick, tasks_of, windows_of


def retimed(windows, tasks, schedule, pinned_task=-1):
    """The utility before and after. The new schedule must be legal."""
    problem = with_options(build_problem(windows, tasks, quick()))
    slices = legal_part(problem, schedule)
    with running_clock() as clock:
        budget = Budget(clock, 1, math.inf, threading.Event())
    pinned, short = slices["task"] == pinned_task, np.ones(len(tasks), bool)
    plan = evaluate(problem, retime.retime(problem, slices, pinned, short, budget))
    assert find_violations(windows, tasks, slices_table(problem, [plan]), quick()) == []
    return evaluate(problem, slices).utility, plan.utility


def test_a_chain_is_pushed_along_an_imager_and_a_relay_unless_it_is_pinned():
    windows = windows_of(("A", "R", 0, 900, 1), ("A", "S", 0, 900, 1), ("B", "S", 0, 900, 1))
    tasks = tasks_of(
        ("short", "A", 1, 300, 0, 400), ("next", "A", 2, 100, 1, 900), ("far", "B", 3, 100, 2, 900)
    )
    schedule = links_of(
        ("short", 0, "A", "R", 0, 130, 100),
        ("next", 0, "A", "S", 150, 280, 100),
        ("far", 0, "B", "S", 280, 410, 100),
    )
    assert retimed(windows, tasks, schedule) == pytest.approx((0.75, 1))
    # With the last link pinned, the first could only grow at the cost of a better one.
    assert retimed(windows, tasks, schedule, pinned_task=2) == pytest.approx((0.75, 0.75))


@pytest.mark.parametrize("block", [1000, 5])
@pytest.mark.parametrize("seed", range(3))
def test_retiming_improves_a_rough_plan_in_blocks_of_any_size(seed, block, monkeypatch):
    monkeypatch.setattr(retime, "RETIMED_AT_ONCE", block)
    windows, tasks = crowded(seed, tasks=30, windows=120)
    before, after = retimed(windows, tasks, solve(windows, tasks, quick("amorea", 0)).schedule)
    assert after > before
