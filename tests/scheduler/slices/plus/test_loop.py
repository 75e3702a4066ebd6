"""A large problem that is already solved gets little more effort, and a hard one all of it."""

import pytest

from lightpass.scheduler import find_violations, solve
from lightpass.scheduler.slices import search
from lightpass.scheduler.slices.bound import prices
from lightpass.scheduler.slices.plus.annealer import Annealer
from support.scheduler_problems import crowded, quick


def planned(monkeypatch, windows, tasks, large):
    """The solution, the work spent on annealing, and the number of times that prices were tried."""
    work, tries, anneal, demand = [], [], Annealer.anneal, prices.relaxed_demand
    with monkeypatch.context() as patch:
        patch.setattr(search, "FULL_EFFORT_TASKS", len(tasks) - large)
        patch.setattr(Annealer, "anneal", lambda *a: (work.append(a[-1]), anneal(*a))[1])
        patch.setattr(prices, "relaxed_demand", lambda *a: (tries.append(1), demand(*a))[1])
        return solve(windows, tasks, quick()), sum(work), len(tries)


def test_a_solved_problem_keeps_its_utility_for_an_eighth_of_the_work(monkeypatch):
    windows, tasks = crowded(1, relays=30, windows=400)
    tasks = tasks.assign(volume_gbit=100.0)
    small, full_work, full_tries = planned(monkeypatch, windows, tasks, large=False)
    large, work, tries = planned(monkeypatch, windows, tasks, large=True)
    assert (work, tries) == (pytest.approx(full_work / 8), 0)
    assert full_tries > 0
    assert large.results["utility"] == pytest.approx(1) == large.results["bound"]
    assert len(large.schedule) <= len(small.schedule)
    assert find_violations(windows, tasks, large.front_slices, quick()) == []


def test_an_unsolved_problem_is_planned_alike_whatever_its_size(monkeypatch):
    small, large = (planned(monkeypatch, *crowded(1), large) for large in (False, True))
    assert small[0].results["gap"] > 0.001
    assert large[0].schedule.equals(small[0].schedule)
    assert large[1:] == small[1:]
