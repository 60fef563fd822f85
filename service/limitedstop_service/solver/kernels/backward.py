"""The sweep from the last stop to the first, which works out every chain's future."""

from limitedstop_service.compiling.jit import inline, kernel, step
from limitedstop_service.model.problem import Split
from limitedstop_service.solver.kernels.averaging import DAMPING, average
from limitedstop_service.solver.kernels.convex_gain import convex_pair, pair_gain, pair_slope
from limitedstop_service.solver.kernels.line import FREE, SERVE, SKIP, Line, fill_ahead
from limitedstop_service.solver.kernels.tables import Node, Tables, grid_after, interpolate

_FLATTEST, _STEEPEST = 0, 1


@kernel
def sweep_backward(line: Line, split: Split, node: Node, tables: Tables, fresh: bool) -> None:
    """Unless the node is `fresh`, and so has no pasts yet, this moves the prices too."""
    if fresh:
        fill_ahead(line, node.served, tables.reference)
    _reset(line, node, tables)
    future = tables.future
    for stop in range(len(node.choice) - 1, -1, -1):
        choice = node.choice[stop]
        if choice == SKIP:
            tables.value[stop] = future.idle[stop, stop]
            continue
        tables.value[stop] = future.values[stop, stop, 0]
        if choice == FREE:
            _keep_futures(line, node, tables, stop)
            if not fresh:
                # The chain that starts here has no earlier stop to spend a margin on.
                average(line, split, node, tables, stop, 0.0, DAMPING)
            active = tables.value[stop] + node.prices[stop, stop]
            tables.value[stop] = max(active, future.idle[stop, stop])
        for origin in range(stop):
            if line.last[origin] < stop:
                continue
            if choice == FREE:
                future.idle[origin, origin] += max(0.0, node.prices[stop, origin])
            earns = line.riders[origin, stop] > 0 or node.bonus[stop, origin] != 0
            if node.choice[origin] != SKIP and (choice == FREE or earns):
                _step_back(line, split, node, tables, origin, stop)


@step
def _reset(line: Line, node: Node, tables: Tables) -> None:
    savings, future = tables.savings, tables.future
    fixed, free, free_stops = 0.0, 0.0, 0
    for stop in range(len(node.choice)):
        fixed += line.dwell[stop] * (node.choice[stop] == SKIP)
        free += line.dwell[stop] * (node.choice[stop] == FREE)
        free_stops += node.choice[stop] == FREE
        savings.fixed[stop], savings.free[stop], savings.free_stops[stop] = fixed, free, free_stops
        future.idle[stop, stop] = 0.0
        future.slopes[stop, stop, _FLATTEST] = future.slopes[stop, stop, _STEEPEST] = 0.0
        for point in range(future.values.shape[2]):
            future.values[stop, stop, point] = node.bonus[stop, stop]  # paid at the chain's end


@step
def _keep_futures(line: Line, node: Node, tables: Tables, stop: int) -> None:
    future = tables.future
    for origin in range(stop):
        if line.last[origin] < stop:
            continue
        future.idle[stop, origin] = future.idle[origin, origin]
        if node.choice[origin] != SKIP:
            for side in (_FLATTEST, _STEEPEST):
                future.slopes[stop, origin, side] = future.slopes[origin, origin, side]
            for point in range(future.values.shape[2]):
                future.values[stop, origin, point] = future.values[origin, origin, point]


@inline
def _step_back(
    line: Line, split: Split, node: Node, tables: Tables, origin: int, stop: int
) -> None:
    """Turn a chain's future after `stop` into its future before it."""
    pair = convex_pair(line, split, node, tables.reference, origin, stop)
    before = grid_after(tables, origin, stop - 1)
    values, slopes = tables.future.values[origin, origin], tables.future.slopes[origin, origin]
    if node.choice[stop] == SERVE:
        for point in range(before.points):
            values[point] += pair_gain(split, pair, before.least + point * before.step)
        slopes[_FLATTEST] += pair_slope(split, pair, before.least - 1e-9)
    else:
        after, future = grid_after(tables, origin, stop), tables.future.values[stop, origin]
        price, dwell = node.prices[stop, origin], line.dwell[stop]
        for point in range(before.points):
            saving = before.least + point * before.step
            serving = price + pair_gain(split, pair, saving) + interpolate(future, after, saving)
            values[point] = max(serving, interpolate(future, after, saving + dwell))
    values[before.points] = values[before.points - 1]  # interpolation reads one point further
    most = before.least + (before.points - 1) * before.step
    slopes[_STEEPEST] += pair_slope(split, pair, most + 1e-9)
