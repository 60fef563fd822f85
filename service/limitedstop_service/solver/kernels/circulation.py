"""The most profitable circulation in a network, by the dual simplex method with long steps.

It starts from the flows that are best without the network's limits, which are nearly right, and
so needs about one step for each limit that binds.
"""

from typing import NamedTuple

import numpy as np

from limitedstop_service.compiling.jit import inline, routine, step
from limitedstop_service.model.arrays import Flags, Floats, Ints


class Network(NamedTuple):
    """The first arcs join node `i + 1` to node `i`, for no profit: they are the starting tree."""

    tail: Ints
    head: Ints
    profit: Floats
    low: Floats
    high: Floats
    flow: Floats
    potential: Floats  # of each node: the dual solution


class Tree(NamedTuple):
    arcs: Ints
    order: Ints  # nodes, each before its parent
    uplink: Ints  # the arc from a node to its parent
    degree: Ints
    surplus: Floats
    below: Flags  # nodes on the far side of the arc that leaves


@routine
def circulate(network: Network, cutoff: float, slack: float) -> float:
    """Fill in the best flows and return their profit: -inf if none fit or none beat `cutoff`."""
    nodes, arcs = len(network.potential), len(network.tail)
    tree = Tree(
        np.empty(nodes - 1, np.int64),
        np.empty(nodes - 1, np.int64),
        np.empty(nodes, np.int64),
        np.empty(nodes, np.int64),
        np.empty(nodes),
        np.empty(nodes, np.bool_),
    )
    inflow = np.zeros(nodes)  # over the arcs outside the tree
    profit = 0.0  # of those arcs
    for arc in range(nodes - 1):
        tree.arcs[arc] = arc
    for arc in range(nodes - 1, arcs):
        network.flow[arc] = network.high[arc] if network.profit[arc] > 0 else network.low[arc]
        profit += _book(network, inflow, arc, network.flow[arc])
    candidates, costs = np.empty(arcs, np.int64), np.empty(arcs)

    for _ in range(1000 * nodes):
        total = profit + _settle(network, tree, inflow)
        if total <= cutoff:
            return -np.inf
        node, excess = _worst_violation(network, tree)
        if abs(excess) <= slack:
            return total
        leaving = tree.uplink[node]
        _mark_below(network, tree, node)
        network.flow[leaving] = network.high[leaving] if excess > 0 else network.low[leaving]
        inward = (network.head[leaving] == node) == (excess > 0)
        count = _gather(network, tree, leaving, inward, candidates, costs)
        position = _cheapest_cover(network, candidates, costs, count, abs(excess) - slack)
        if position < 0:
            return -np.inf
        for arc in candidates[:position]:
            before = network.flow[arc]
            at_high = before == network.high[arc]
            network.flow[arc] = network.low[arc] if at_high else network.high[arc]
            profit += _book(network, inflow, arc, network.flow[arc] - before)
        entering = candidates[position]
        profit += _book(network, inflow, leaving, network.flow[leaving])
        profit += _book(network, inflow, entering, -network.flow[entering])
        for slot in range(nodes - 1):
            if tree.arcs[slot] == leaving:
                tree.arcs[slot] = entering
        for other in range(nodes):
            if tree.below[other]:
                network.potential[other] += costs[position] if inward else -costs[position]
    raise ArithmeticError("the assignment of riders did not converge")


@inline
def _book(network: Network, inflow: Floats, arc: int, amount: float) -> float:
    inflow[network.head[arc]] += amount
    inflow[network.tail[arc]] -= amount
    return float(amount * network.profit[arc])


@step
def _settle(network: Network, tree: Tree, inflow: Floats) -> float:
    """Give the tree's arcs the flows that balance every node, leaves first; return their profit."""
    for node in range(len(inflow)):
        tree.degree[node], tree.uplink[node], tree.surplus[node] = 0, 0, inflow[node]
    for arc in tree.arcs:
        for node in (network.tail[arc], network.head[arc]):
            tree.degree[node] += 1
            tree.uplink[node] ^= arc  # at a leaf, the XOR of its arcs is its only arc
    profit, settled = 0.0, 0
    for start in range(1, len(inflow)):
        node = start
        while node != 0 and tree.degree[node] == 1:
            arc = tree.uplink[node]
            parent = network.tail[arc] + network.head[arc] - node
            network.flow[arc] = tree.surplus[node] * (1 if network.tail[arc] == node else -1)
            profit += network.flow[arc] * network.profit[arc]
            tree.surplus[parent] += tree.surplus[node]
            tree.uplink[parent] ^= arc
            tree.degree[node] = 0
            tree.degree[parent] -= 1
            tree.order[settled] = node
            settled += 1
            node = parent
    return profit


@step
def _worst_violation(network: Network, tree: Tree) -> tuple[int, float]:
    """The node whose uplink is furthest outside its limits, and by how much, with a sign."""
    worst, worst_excess = 0, 0.0
    for node in tree.order:
        arc = tree.uplink[node]
        flow = network.flow[arc]
        excess = flow - min(max(flow, network.low[arc]), network.high[arc])
        if abs(excess) > abs(worst_excess):
            worst, worst_excess = node, excess
    return worst, worst_excess


@step
def _mark_below(network: Network, tree: Tree, top: int) -> None:
    tree.below[0] = False
    for position in range(len(tree.order) - 1, -1, -1):
        node = tree.order[position]
        arc = tree.uplink[node]
        tree.below[node] = node == top or tree.below[network.tail[arc] + network.head[arc] - node]


@step
def _gather(
    network: Network, tree: Tree, leaving: int, inward: bool, candidates: Ints, costs: Floats
) -> int:
    """List the arcs that can take flow across the cut in the given direction, with unit costs."""
    count = 0
    for arc in range(len(network.tail)):
        tail, head = network.tail[arc], network.head[arc]
        if tree.below[tail] == tree.below[head] or arc == leaving:
            continue
        must_rise = tree.below[head] == inward
        if network.flow[arc] != (network.high[arc] if must_rise else network.low[arc]):
            candidates[count] = arc
            costs[count] = abs(
                network.profit[arc] + network.potential[head] - network.potential[tail]
            )
            count += 1
    return count


@step
def _cheapest_cover(
    network: Network, candidates: Ints, costs: Floats, count: int, needed: float
) -> int:
    """Move the cheapest arcs to the front; return the position of the one that completes `needed`.

    A weighted quickselect. Returns -1 if all of them together fall short.
    """
    start, end = 0, count
    while start < end:
        _swap(candidates, costs, (start + end) // 2, end - 1)
        cheaper, room = start, 0.0
        for position in range(start, end - 1):
            if costs[position] < costs[end - 1]:
                room += network.high[candidates[position]] - network.low[candidates[position]]
                _swap(candidates, costs, position, cheaper)
                cheaper += 1
        _swap(candidates, costs, cheaper, end - 1)
        if room >= needed:
            end = cheaper
            continue
        needed -= room + network.high[candidates[cheaper]] - network.low[candidates[cheaper]]
        if needed <= 0:
            return cheaper
        start = cheaper + 1
    # Only rounding between two sums of the same arcs leaves `end` short of `count` here.
    return end if end < count else -1


@inline
def _swap(candidates: Ints, costs: Floats, one: int, other: int) -> None:
    candidates[one], candidates[other] = candidates[other], candidates[one]
    costs[one], costs[other] = costs[other], costs[one]
