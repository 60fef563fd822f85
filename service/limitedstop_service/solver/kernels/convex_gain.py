"""A convex, rising function of the saving that is never below a pair's gain.

The gain itself is convex but for the cap on the share who hold out. That share is the lesser of a
rising line and the cap, so either alone overestimates it. Each pair takes the one that is exact
for a reference plan.
"""

from typing import NamedTuple

from limitedstop_service.compiling.jit import inline
from limitedstop_service.model.arrays import Floats
from limitedstop_service.model.problem import Split
from limitedstop_service.solver.kernels.line import Line
from limitedstop_service.solver.kernels.tables import Node


class Pair(NamedTuple):
    riders: float
    credit: float
    rate: float  # the share who hold out is `rate * saving + share`
    share: float
    bonus: float


@inline
def convex_pair(
    line: Line, split: Split, node: Node, reference: Floats, origin: int, destination: int
) -> Pair:
    riders, bonus = line.riders[origin, destination], node.bonus[destination, origin]
    credit = node.link_prices[destination] - node.link_prices[origin]
    rate, cap = line.sensitivity[origin, destination], split.hold_out_cap
    if rate * (reference[destination] - reference[origin] - split.hold_out_threshold) > cap:
        return Pair(riders, credit, 0.0, cap, bonus)
    return Pair(riders, credit, rate, 0.0, bonus)


@inline
def pair_gain(split: Split, pair: Pair, saving: float) -> float:
    worth = saving + pair.credit
    holding_out = pair.rate * max(0.0, saving - split.hold_out_threshold) + pair.share
    return pair.bonus + pair.riders * (
        split.local_wait
        + split.natural_share * max(0.0, worth)
        + max(0.0, worth - split.hold_out_wait) * holding_out
    )


@inline
def pair_slope(split: Split, pair: Pair, saving: float) -> float:
    """The slope of `pair_gain` just above `saving`."""
    worth = saving + pair.credit
    slope = split.natural_share if worth >= 0 else 0.0
    if worth >= split.hold_out_wait:
        slope += pair.share
        if saving >= split.hold_out_threshold:
            slope += pair.rate * (saving - split.hold_out_threshold + worth - split.hold_out_wait)
    return pair.riders * slope
