from itertools import product

import numpy as np
import pytest

from lightpass.scheduler import solve
from lightpass.scheduler.problem.building import build_problem
from lightpass.scheduler.problem.records import Slice
from lightpass.scheduler.slices.amorea.destroy import OPERATORS, Destroyer, count_overlaps
from lightpass.scheduler.slices.amorea.loop import reward
from lightpass.scheduler.slices.problem import with_options
from lightpass.scheduler.slices.search import OperatorWeights
from support.scheduler_problems import crowded, quick


def test_congestion_counts_what_the_papers_triple_sum_counts():
    problem = with_options(build_problem(*crowded(0), quick()))
    own = [
        problem.windows[problem.options[t["first_option"] : t["last_option"]]]
        for t in problem.tasks
    ]
    expected = [
        sum(
            one["relay"] == two["relay"]
            and one["start_us"] < two["end_us"]
            and two["start_us"] < one["end_us"]
            for others in own[:task] + own[task + 1 :]
            for one, two in product(own[task], others)
        )
        for task in range(len(own))
    ]
    assert count_overlaps(problem).tolist() == expected


@pytest.mark.parametrize("name", OPERATORS[1:])
def test_an_operator_removes_whole_tasks_from_the_top_of_its_ranking(name):
    problem = with_options(build_problem(*crowded(1, tasks=60), quick()))
    tasks, slices = problem.tasks, Slice.zeros(120)
    slices["task"] = np.repeat(np.arange(60), 2)
    scores = {
        "congestion": tasks["priority"] * count_overlaps(problem),
        "low priority": -tasks["priority"],
        "large volume": tasks["volume_gbit"],
    }[name]
    destroyer, sizes = Destroyer(problem, np.random.default_rng(0)), set()
    for _ in range(50):
        left, tabu = destroyer.destroy(slices, OPERATORS.index(name))
        removed = np.setdiff1d(np.arange(60), left["task"])
        assert len(left) == 120 - 2 * len(removed)
        assert scores[removed].min() >= scores[left["task"]].max()
        assert set(tabu) <= set(removed)
        assert len(tabu) == min(len(removed), 9)
        sizes.add(len(removed))
    assert min(sizes) == 1 and 9 < max(sizes) <= 18


def test_rewards_fall_through_the_four_tiers():
    elite = np.array([[1, 3, 1], [3, 1, 1]])
    offspring = np.array([[0, 0, 0], [0, 2, 1], [2, 2, 1], [2, 4, 1]])
    assert [reward(point, elite) for point in offspring] == [10, 6, 3, 1]


def test_weights_follow_mean_rewards_and_spare_the_unused():
    weights = OperatorWeights("abc")
    for _ in range(100):
        weights.update(np.array([30.0, 2, 0]), np.array([10, 2, 0]))
    assert weights.by_name() == pytest.approx({"a": 1 / 2, "b": 1 / 6, "c": 1 / 3})


@pytest.mark.parametrize("algorithm", ["amorea", "nsga2", "moead"])
def test_evolution_improves_on_its_start(algorithm):
    history = solve(*crowded(2, tasks=40), quick(algorithm, 20, population=12)).history
    assert history["utility"].iloc[-1] > history["utility"].iloc[0]
