"""The sweep from the first stop to the last, which yields the bound and decides stops."""

import numpy as np

from limitedstop_service.compiling.jit import inline, kernel, step
from limitedstop_service.model.problem import Split
from limitedstop_service.solver.kernels.averaging import average
from limitedstop_service.solver.kernels.convex_gain import convex_pair, pair_gain
from limitedstop_service.solver.kernels.hull import HULL_POINTS, SAVING, VALUE, push, thin, trim
from limitedstop_service.solver.kernels.line import FREE, SERVE, SKIP, Line, base_value
from limitedstop_service.solver.kernels.tables import Node, Tables


@kernel
def sweep_forward(
    line: Line, split: Split, node: Node, tables: Tables, target: float, stride: float
) -> tuple[float, float]:
    """Move the prices by `stride`, and decide each stop at which one way cannot beat `target`.

    Must follow a backward sweep. Returns a bound on the plans left in the node, and one on those
    ruled out; either is -inf if there are none.
    """
    base = base_value(line, split, node.link_prices)
    ruled_out = -np.inf
    for stop in range(len(node.choice)):
        if node.choice[stop] == FREE:
            elsewhere = base + _keep_pasts(line, tables, stop)
            own_claim = tables.weight[stop, stop]
            served, skipped = average(line, split, node, tables, stop, own_claim, stride)
            if elsewhere + max(served, skipped) <= target:
                return -np.inf, max(ruled_out, elsewhere + max(served, skipped))
            if elsewhere + min(served, skipped) <= target:
                ruled_out = max(ruled_out, elsewhere + min(served, skipped))
                node.choice[stop] = SERVE if served > skipped else SKIP
        _pass_stop(line, split, node, tables, stop)
    for value in tables.value:
        base += value
    return base, ruled_out


@step
def _keep_pasts(line: Line, tables: Tables, stop: int) -> float:
    """Store the pasts of the chains that touch `stop`, and return the other chains' total."""
    past, elsewhere = tables.past, 0.0
    for origin in range(len(line.last)):
        if origin > stop or line.last[origin] < stop:
            elsewhere += tables.value[origin]
        elif origin < stop:
            past.idle[stop, origin] = past.idle[origin, origin]
            past.points[stop, origin] = past.points[origin, origin]
            kept, hull = past.hull[stop, origin], past.hull[origin, origin]
            for point in range(past.points[origin, origin]):
                kept[SAVING, point], kept[VALUE, point] = hull[SAVING, point], hull[VALUE, point]
    return elsewhere


@step
def _pass_stop(line: Line, split: Split, node: Node, tables: Tables, stop: int) -> None:
    """Take every chain past `stop`, and start its own. Prices at a decided stop cancel out."""
    past, choice = tables.past, node.choice[stop]
    past.points[stop, stop] = choice != SKIP
    past.hull[stop, stop, SAVING, 0] = 0.0
    past.hull[stop, stop, VALUE, 0] = node.prices[stop, stop] if choice == FREE else 0.0
    past.idle[stop, stop] = -np.inf if choice == SERVE else 0.0
    for origin in range(stop + 1):
        if line.last[origin] < stop:
            continue
        if origin < stop:
            _step_forward(line, split, node, tables, origin, stop)
        if line.last[origin] == stop:
            value = past.idle[origin, origin]
            for point in range(past.points[origin, origin]):
                active = past.hull[origin, origin, VALUE, point] + node.bonus[origin, origin]
                value = max(value, active)
            tables.value[origin] = value


@inline
def _step_forward(
    line: Line, split: Split, node: Node, tables: Tables, origin: int, stop: int
) -> None:
    hull, count = tables.past.hull[origin, origin], tables.past.points[origin, origin]
    if node.choice[stop] == SKIP:
        for point in range(count):
            hull[SAVING, point] += line.dwell[stop]
    elif node.choice[stop] == FREE:
        tables.past.idle[origin, origin] += max(0.0, node.prices[stop, origin])
        if count > 0:
            _merge_both_ways(line, split, node, tables, origin, stop)
    elif count > 0:
        pair = convex_pair(line, split, node, tables.reference, origin, stop)
        for point in range(count):
            hull[VALUE, point] += pair_gain(split, pair, hull[SAVING, point])


@inline
def _merge_both_ways(
    line: Line, split: Split, node: Node, tables: Tables, origin: int, stop: int
) -> None:
    """Each point either serves the stop or skips it; keep the hull of all the outcomes."""
    hull, count = tables.past.hull[origin, origin], tables.past.points[origin, origin]
    pair = convex_pair(line, split, node, tables.reference, origin, stop)
    price, dwell = node.prices[stop, origin], line.dwell[stop]
    merged, end, skipping = tables.merged, 0, 0
    for point in range(count):
        saving = hull[SAVING, point]
        while skipping < count and hull[SAVING, skipping] + dwell < saving:
            end = push(merged, end, hull[SAVING, skipping] + dwell, hull[VALUE, skipping])
            skipping += 1
        end = push(merged, end, saving, hull[VALUE, point] + price + pair_gain(split, pair, saving))
    for point in range(skipping, count):
        end = push(merged, end, hull[SAVING, point] + dwell, hull[VALUE, point])

    slopes = tables.future.slopes[stop, origin]
    first, end = trim(merged, end, slopes[0], slopes[1])
    while end - first > HULL_POINTS:
        thin(merged, first, end)
        end -= 1
    tables.past.points[origin, origin] = end - first
    for point in range(first, end):
        hull[SAVING, point - first] = merged[SAVING, point]
        hull[VALUE, point - first] = merged[VALUE, point]
