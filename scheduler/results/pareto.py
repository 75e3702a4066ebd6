"""Fronts: who survives, which plan is picked, and how good a front is."""

from collections.abc import Sequence

import numpy as np

from .plan import Plan

OBJECTIVES = ["f1", "f2", "f3"]
_BALANCE = np.array([0.5, 0.25, 0.25])


def objectives_of(plans: Sequence[Plan]) -> np.ndarray:
    return np.array([plan.objectives for plan in plans])


def survivors(plans: Sequence[Plan], size: int) -> list[Plan]:
    """The best `size` distinct plans, by non-dominated sorting and crowding.

    The plan of most utility always survives, and comes first.
    """
    import moocore

    plans = _distinct(plans)
    points = objectives_of(plans)
    rank = moocore.pareto_rank(points)
    crowding = np.zeros(len(plans))
    for level in np.unique(rank):
        crowding[rank == level] = _crowding(points[rank == level])
    order = np.lexsort((-crowding, rank, np.arange(len(plans)) > 0))
    return [plans[index] for index in order[:size]]


def front_of(plans: Sequence[Plan]) -> list[Plan]:
    """The plans that none dominates, by falling utility.

    The first is the `max-utility` pick. It may be dominated only by a plan of equal utility that
    changes more of a warm start.
    """
    import moocore

    plans = _distinct(plans)
    undominated = moocore.is_nondominated(objectives_of(plans))
    return [plan for index, plan in enumerate(plans) if undominated[index] or index == 0]


def balanced(front: Sequence[Plan]) -> int:
    """The index of the paper's compromise plan."""
    points = objectives_of(front)
    scaled = (points - points.min(axis=0)) / (np.ptp(points, axis=0) + 1e-12)
    return int(np.argmin(scaled @ _BALANCE))


def dominates(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.logical_and((first <= second).all(axis=-1), (first < second).any(axis=-1))


def paper_point(tasks: int) -> np.ndarray:
    return np.array([0.0, tasks, 1.0])


def reference_point(fronts: Sequence[np.ndarray], tasks: int) -> tuple[np.ndarray, bool]:
    """The paper's reference point for hypervolume, and whether it had to be widened.

    It is widened just in the objectives where some front's best plan would lie beyond it.
    """
    point = paper_point(tasks)
    worst = np.max([front[np.argmin(front[:, 0])] for front in fronts], axis=0)
    beyond = worst >= point
    return np.where(beyond, worst + np.maximum(0.1 * worst, 0.1), point), bool(beyond.any())


def hypervolume(points: np.ndarray, reference: np.ndarray) -> float:
    import moocore

    inside = points[(points < reference).all(axis=1)]
    return float(moocore.hypervolume(inside, ref=reference)) if len(inside) else 0.0


def _distinct(plans: Sequence[Plan]) -> list[Plan]:
    by_objectives: dict[bytes, Plan] = {}
    for plan in sorted(plans, key=lambda plan: plan.sort_key):
        by_objectives.setdefault(plan.objectives.tobytes(), plan)
    return list(by_objectives.values())


def _crowding(points: np.ndarray) -> np.ndarray:
    distance = np.zeros(len(points))
    for values in points.T:
        order = np.argsort(values, kind="stable")
        ordered = values[order]
        distance[order[1:-1]] += (ordered[2:] - ordered[:-2]) / (ordered[-1] - ordered[0] or 1)
        distance[order[[0, -1]]] = np.inf
    return distance
