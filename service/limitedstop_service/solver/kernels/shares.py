"""The best shares for given stops.

Every pair rides a run of consecutive links, so the linear program is a circulation: riders flow
forward along arcs between served stops, and back along the line as the limited's load.
"""

import numpy as np

from limitedstop_service.compiling.jit import inline, kernel, routine
from limitedstop_service.model.arrays import Flags, Floats
from limitedstop_service.model.problem import Split
from limitedstop_service.solver.kernels.circulation import Network, circulate
from limitedstop_service.solver.kernels.line import (
    Line,
    favoured_shares,
    fewest_on_limited,
    fill_ahead,
    fits,
    hold_out_share,
)

# Minutes a rider. It settles ties in favour of the natural share, and differs a little from arc to
# arc so that the simplex method cannot cycle.
_NUDGE = 1e-10
_GOLDEN_RATIO = 0.6180339887498949


@kernel
def plan_welfare(line: Line, split: Split, served: Flags, cutoff: float) -> float:
    """The welfare of the best shares that fit. May be -inf if it is at most `cutoff`."""
    size = len(served)
    carried = np.empty(size)
    welfare = favoured_shares(line, split, np.zeros(size), served, np.empty(size), carried)
    if fits(line, split, carried):
        return welfare
    if welfare <= cutoff:
        return -np.inf
    # A literal False would make Numba compile a second copy.
    network, fixed_part = _network(line, split, served, np.bool_(False))
    if fixed_part == -np.inf or circulate(network, cutoff - fixed_part, line.slack) == -np.inf:
        return -np.inf
    for arc in range(len(network.potential) - 1, len(network.flow)):
        fixed_part += network.flow[arc] * (network.profit[arc] - _nudge(network, arc))
    return fixed_part


@kernel
def fill_riders(line: Line, split: Split, served: Flags, overload: bool, riders: Floats) -> None:
    """Add the limited's riders to `riders`, by origin and destination.

    The plan must fit, unless `overload` is set: then the local's overload is made least.
    """
    network, _ = _network(line, split, served, overload)
    circulate(network, -np.inf, line.slack)
    calls = np.empty(len(served), np.int64)
    count = 0
    for stop in range(len(served)):
        calls[count] = stop
        count += served[stop]
    for arc in range((count - 1) * (2 if overload else 1), len(network.flow)):
        flow = min(max(network.flow[arc], 0.0), network.high[arc])
        riders[calls[network.tail[arc]], calls[network.head[arc]]] += flow


@kernel
def favoured_shares_fit(line: Line, split: Split, served: Flags) -> bool:
    size = len(served)
    carried = np.empty(size)
    favoured_shares(line, split, np.zeros(size), served, np.empty(size), carried)
    return fits(line, split, carried)


@routine
def _network(
    line: Line, split: Split, served: Flags, overload: bool | np.bool_
) -> tuple[Network, float]:
    """The plan's network, and the welfare that no share changes: -inf if it cannot fit."""
    size = len(served)
    ahead, node_of = np.empty(size), np.empty(size, np.int64)
    fill_ahead(line, served, ahead)
    nodes = 0
    for stop in range(size):
        nodes += served[stop]
        node_of[stop] = nodes - 1
    room = nodes * (nodes + 1)
    ends, figures = np.empty((2, room), np.int64), np.empty((4, room))
    network = Network(
        ends[0], ends[1], figures[0], figures[1], figures[2], figures[3], np.zeros(nodes)
    )
    fixed_part = -split.local_wait * line.total_riders

    count = 0
    for node in range(nodes - 1):
        count = _add_arc(network, count, node + 1, node, 0.0, split.limited_places)
        network.low[node] = 0.0
    for link in range(size - 1):
        node, fewest = node_of[link], fewest_on_limited(line, split, link)
        if 0 <= node < nodes - 1:
            network.low[node] = min(max(network.low[node], fewest), split.limited_places)
        elif fewest > line.slack:
            fixed_part = -np.inf
    for node in range(nodes - 1 if overload else 0):
        count = _add_arc(network, count, node, node + 1, -1.0, split.limited_places)

    worth = 0.0 if overload else 1.0
    for origin in range(size):
        for destination in range(origin + 1, line.last[origin] + 1 if served[origin] else 0):
            riders = line.riders[origin, destination]
            if riders == 0 or not served[destination]:
                continue
            fixed_part += riders * split.local_wait
            tail, head = node_of[origin], node_of[destination]
            saving = ahead[destination] - ahead[origin]
            profit = worth * saving + _spread(count)
            count = _add_arc(network, count, tail, head, profit, riders * split.natural_share)
            extra = riders * hold_out_share(split, line.sensitivity[origin, destination], saving)
            if extra > 0:
                profit = worth * (saving - split.hold_out_wait) - _spread(count)
                count = _add_arc(network, count, tail, head, profit, extra)
    return (
        Network(
            network.tail[:count],
            network.head[:count],
            network.profit[:count],
            network.low[:count],
            network.high[:count],
            network.flow[:count],
            network.potential,
        ),
        fixed_part,
    )


@inline
def _add_arc(network: Network, arc: int, tail: int, head: int, profit: float, high: float) -> int:
    network.tail[arc], network.head[arc], network.profit[arc] = tail, head, profit
    network.low[arc], network.high[arc] = 0.0, high
    return arc + 1


@inline
def _spread(arc: int) -> float:
    turns = arc * _GOLDEN_RATIO
    return _NUDGE * (1 + turns - int(turns))


@inline
def _nudge(network: Network, arc: int) -> float:
    """What was added to an arc's profit. A pair's second arc carries those who hold out."""
    holds_out = (
        network.tail[arc] == network.tail[arc - 1] and network.head[arc] == network.head[arc - 1]
    )
    return -_spread(arc) if holds_out else _spread(arc)
