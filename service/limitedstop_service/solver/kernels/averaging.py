"""Moves one stop's prices so that the chains agree on whether to serve it."""

from limitedstop_service.compiling.jit import inline, step
from limitedstop_service.model.problem import Split
from limitedstop_service.solver.kernels.convex_gain import convex_pair, pair_gain
from limitedstop_service.solver.kernels.hull import SAVING, VALUE
from limitedstop_service.solver.kernels.line import SKIP, Line
from limitedstop_service.solver.kernels.tables import Node, Tables, grid_after, interpolate

# A full step overshoots where the futures are interpolated.
DAMPING = 0.9


@step
def average(
    line: Line, split: Split, node: Node, tables: Tables, stop: int, own_claim: float, stride: float
) -> tuple[float, float]:
    """Share out the chains' total margin at a free stop, by weight.

    `own_claim` is the share of the chain that starts here, as a multiple of all the others'.
    Returns the total of the chains that touch the stop if all serve it, and if all skip it.
    """
    served = node.prices[stop, stop] + tables.future.values[stop, stop, 0]
    skipped = tables.future.idle[stop, stop]
    weights = 1e-300
    for origin in range(stop):
        if line.last[origin] >= stop:
            serving, skipping = _best_either_way(line, split, node, tables, origin, stop)
            tables.margin[origin] = serving - skipping
            served += serving
            skipped += skipping
            weights += _weight(node, tables, origin, stop)
    tables.lean[stop] = served - skipped
    others = 0.0
    for origin in range(stop):
        if line.last[origin] >= stop:
            share = _weight(node, tables, origin, stop) / weights / (1 + own_claim)
            wanted = share * tables.lean[stop]
            node.prices[stop, origin] += stride * (wanted - tables.margin[origin])
            others += node.prices[stop, origin]
    node.prices[stop, stop] = -others
    return served, skipped


@inline
def _weight(node: Node, tables: Tables, origin: int, stop: int) -> float:
    return 0.0 if node.choice[origin] == SKIP else float(tables.weight[stop, origin])


@inline
def _best_either_way(
    line: Line, split: Split, node: Node, tables: Tables, origin: int, stop: int
) -> tuple[float, float]:
    """A chain's best value if it serves the stop, and if it skips it."""
    serving = skipping = tables.past.idle[stop, origin] + tables.future.idle[stop, origin]
    count = tables.past.points[stop, origin]
    if count > 0:
        pair = convex_pair(line, split, node, tables.reference, origin, stop)
        grid, dwell = grid_after(tables, origin, stop), line.dwell[stop]
        hull, future = tables.past.hull[stop, origin], tables.future.values[stop, origin]
        for point in range(count):
            saving, value = hull[SAVING, point], hull[VALUE, point]
            alighting = pair_gain(split, pair, saving)
            serving = max(serving, value + alighting + interpolate(future, grid, saving))
            skipping = max(skipping, value + interpolate(future, grid, saving + dwell))
    return serving + node.prices[stop, origin], skipping
