"""From the tasks' prices to each imager's price curve, and from what is sent back to the tasks.

A task spans a range of price intervals. A segment tree over the intervals covers any range with a
few nodes, so the work does not grow with the length of the tasks' spans.
"""

import math
from typing import NamedTuple

import numpy as np

from ....data.kernels.compiling import allocation_free, inline
from ....data.kernels.records import Array, Int32, Record


class Part(Record):
    """A node that a task spans whole."""

    task: Int32
    node: Int32
    weight: float


class TreeNode(Record):
    own_price: float  # the highest among the tasks that have a part here
    price: float  # and among those that have one here or above
    least_price: float  # of the intervals below
    weight: float
    inherited: float  # what a weight of the parent's counts for here
    flow: float


class Tree(NamedTuple):
    parts: Array[Part]
    nodes: Array[TreeNode]  # the second half are the intervals


def build_tree(first: np.ndarray, last: np.ndarray, intervals: int) -> Tree:
    leaves = 1 << intervals.bit_length()
    task, first, last = np.arange(len(first)), first + leaves, last + leaves
    found = [(task[:0], first[:0])]
    while (inside := first < last).any():
        task, first, last = task[inside], first[inside], last[inside]
        found += [(task[first % 2 == 1], first[first % 2 == 1])]
        found += [(task[last % 2 == 1], last[last % 2 == 1] - 1)]
        first, last = (first + 1) // 2, last // 2
    task, node = (np.concatenate(column) for column in zip(*found, strict=True))
    parts = Part.zeros(len(task))
    order = np.argsort(task, kind="stable")
    parts["task"], parts["node"] = task[order], node[order]
    return Tree(parts, TreeNode.zeros(2 * leaves))


@allocation_free
def spread_prices(tree: Tree, prices: Array[float], free_prices: Array[float]) -> None:
    """Set each interval's price to the highest among the tasks that span it.

    `free_prices` gets, for each task, the highest price that would raise no interval's.
    """
    nodes = tree.nodes
    for node in nodes:
        node.own_price = node.price = -1e300
    for part in tree.parts:
        nodes[part.node].own_price = max(nodes[part.node].own_price, prices[part.task])
    for index in range(1, len(nodes)):
        node = nodes[index]
        node.price = node.least_price = max(node.own_price, nodes[index >> 1].price)
    for index in range(len(nodes) // 2 - 1, 0, -1):
        left, right = nodes[2 * index], nodes[2 * index + 1]
        nodes[index].least_price = min(left.least_price, right.least_price)
    for task in range(len(free_prices)):
        free_prices[task] = 1e300
    for part in tree.parts:
        free_prices[part.task] = min(free_prices[part.task], nodes[part.node].least_price)


@inline
def _weight(shortfall: float, softness: float) -> float:
    if shortfall == 0:
        return 1.0
    return 0.0 if shortfall > 20 * softness else math.exp(-shortfall / softness)


@allocation_free
def share_out(
    tree: Tree, prices: Array[float], volumes: Array[float], softness: float, received: Array[float]
) -> None:
    """Share each interval's `flow` among the tasks within about `softness` of its price.

    This is a softmax. Giving all of it to the highest price would be a true subgradient, but one
    that swings too much to follow.
    """
    nodes, leaves = tree.nodes, len(tree.nodes) // 2
    for node in nodes:
        node.weight = 0.0
    for part in tree.parts:
        node = nodes[part.node]
        part.weight = volumes[part.task] * _weight(node.price - prices[part.task], softness)
        node.weight += part.weight
    for index in range(1, len(nodes)):
        node, parent = nodes[index], nodes[index >> 1]
        node.inherited = _weight(node.price - parent.price, softness)
        node.weight += node.inherited * parent.weight
        if index >= leaves:
            node.flow = node.flow / node.weight if node.weight > 0 else 0.0
    for index in range(leaves - 1, 0, -1):
        left, right = nodes[2 * index], nodes[2 * index + 1]
        nodes[index].flow = left.flow * left.inherited + right.flow * right.inherited
    for part in tree.parts:
        received[part.task] += part.weight * nodes[part.node].flow
