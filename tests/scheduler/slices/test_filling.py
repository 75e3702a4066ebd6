import numpy as np
import pytest

from lightpass.scheduler.problem.building import build_problem
from lightpass.scheduler.slices import filling
from lightpass.scheduler.slices.gaps import new_gaps
from lightpass.scheduler.slices.problem import with_options
from lightpass.scheduler.slices.schedule import new_schedule, slices_of
from support.scheduler_problems import quick, tasks_of, windows_of

WINDOWS = windows_of(
    ("A", "small", 0, 90, 1),
    ("A", "snug", 200, 340, 1),
    ("A", "roomy", 400, 700, 1),
    ("A", "long but late", 900, 2000, 1),
)


def fill(rule, volume, seed=0):
    problem = with_options(
        build_problem(WINDOWS, tasks_of(("T", "A", 1, volume, 0, 1000)), quick())
    )
    schedule = new_schedule(problem, np.random.default_rng(seed))
    filling.fill_tasks(schedule, np.arange(1), rule, filling.NO_LIMIT, new_gaps(schedule))
    slices = slices_of(schedule)
    relays = [problem.names[relay] for relay in problem.windows["relay"][slices["window"]]]
    return relays, slices


@pytest.mark.parametrize(
    ("rule", "relays"),
    [
        (filling.BEST_WINDOW, ["long but late", "roomy"]),
        (filling.MAX_FILL, ["roomy"]),
        (filling.MIN_FIT, ["snug"]),
    ],
)
def test_each_rule_chooses_its_gap(rule, relays):
    assert fill(rule, 100)[0] == relays


def test_random_shift_tries_every_gap_and_many_starts():
    fills = [fill(filling.RANDOM_SHIFT, 10, seed) for seed in range(25)]
    assert {relays[0] for relays, _ in fills} == set(WINDOWS["relay"])
    assert len({slices["start_us"][0] for _, slices in fills}) == 25


def test_a_slice_leaves_enough_for_the_next():
    assert fill(filling.MAX_FILL, 274)[1]["volume_gbit"].tolist() == [264, 10]
