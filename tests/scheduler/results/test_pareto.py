import numpy as np
import pytest
from pymoo.indicators.hv import HV
from pymoo.util.nds.non_dominated_sorting import NonDominatedSorting

from lightpass.scheduler.results import pareto
from lightpass.scheduler.results.plan import Plan


def plans_at(points):
    return [Plan(np.empty(0), np.array(point, float), -point[0], point[1]) for point in points]


def test_survivors_fill_up_rank_by_rank_as_pymoo_sorts_them():
    points = np.random.default_rng(0).random((80, 3))
    plans = plans_at(points)
    _, rank = NonDominatedSorting().do(points, return_rank=True)
    kept = [plans.index(plan) for plan in pareto.survivors(plans + plans[:5], 30)]
    assert sorted(rank[kept]) == sorted(rank)[:30]
    assert kept[0] == points[:, 0].argmin()
    assert {plans.index(plan) for plan in pareto.front_of(plans)} == set(np.flatnonzero(rank == 0))


def test_the_most_crowded_plan_goes_first():
    plans = plans_at([(x, 10 - x, 0) for x in (0, 4, 4.1, 5, 10)])
    assert plans[2] not in pareto.survivors(plans, 4)


def test_ties_in_utility_go_to_fewer_slices():
    plans = plans_at([(-5, 9, 0.1), (-5, 7, 0.9), (-4, 1, 0.5)])
    assert pareto.front_of(plans)[0] is plans[1]


def test_hypervolume_ignores_points_beyond_the_reference():
    points, reference = np.random.default_rng(1).random((40, 3)), np.full(3, 0.8)
    assert pareto.hypervolume(points, reference) == pytest.approx(HV(ref_point=reference)(points))
    assert pareto.hypervolume(points + 1, reference) == 0


def test_the_reference_is_widened_only_for_a_best_plan_beyond_it():
    inside, beyond = np.array([[-9, 3, 0.5], [7, 1, 0.2]]), np.array([[20, 3, 0.5]])
    point, widened = pareto.reference_point([inside], 50)
    assert (point.tolist(), widened) == ([0, 50, 1], False)
    point, widened = pareto.reference_point([inside, beyond], 50)
    assert (point.tolist(), widened) == ([22, 50, 1], True)
