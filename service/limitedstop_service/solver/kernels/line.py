"""A problem as the kernels see it, and what one pair of stops earns.

`link_prices` holds the running sum of the links' prices along the line: a rider from `s` to `d` who
takes the limited is credited `link_prices[d] - link_prices[s]`. A positive price relieves the
local, a negative one the limited.
"""

from typing import NamedTuple

import numpy as np

from limitedstop_service.compiling.jit import inline, step
from limitedstop_service.model.arrays import Flags, Floats, Ints
from limitedstop_service.model.problem import ROUNDING, Problem, Split

# What a node of the search has decided for a stop.
SKIP, SERVE, FREE = 0, 1, 2


class Line(NamedTuple):
    dwell: Floats
    savings: Floats  # of running from one stop to another without a call
    riders: Floats
    sensitivity: Floats
    onward: Floats  # riders from an origin who go at least as far as a stop
    last: Ints  # each origin's furthest destination, or itself
    busy: Floats  # boardings and alightings at each stop
    load: Floats
    total_riders: float
    slack: float  # riders by which rounding may overload a link

    @staticmethod
    def of(problem: Problem) -> "Line":
        corridor = problem.corridor
        riders = np.array(problem.riders, np.float64, order="C")
        onward = np.ascontiguousarray(np.cumsum(riders[:, ::-1], axis=1)[:, ::-1])
        last = np.maximum(np.count_nonzero(onward, axis=1) - 1, np.arange(corridor.size))
        return Line(
            np.array(corridor.dwell, np.float64),
            np.ascontiguousarray(corridor.segment_savings, np.float64),
            riders,
            np.ascontiguousarray(problem.sensitivity, np.float64),
            onward,
            last.astype(np.int64),
            riders.sum(axis=0) + riders.sum(axis=1),
            np.array(problem.load, np.float64),
            float(riders.sum()),
            ROUNDING * float(riders.sum()),
        )


@inline
def hold_out_share(split: Split, sensitivity: float, saving: float) -> float:
    """The most riders, as a share, who would let a local go by for this saving."""
    return min(sensitivity * max(0.0, saving - split.hold_out_threshold), split.hold_out_cap)


@inline
def gain(split: Split, sensitivity: float, saving: float, credit: float) -> float:
    """G: what a rider gains if both ends are served, over being left with the local."""
    worth = saving + credit
    return (
        split.local_wait
        + split.natural_share * max(0.0, worth)
        + max(0.0, worth - split.hold_out_wait) * hold_out_share(split, sensitivity, saving)
    )


@inline
def fewest_on_limited(line: Line, split: Split, link: int) -> float:
    """Riders whom the local has no room for; negative if it has room to spare."""
    return float(line.load[link] - split.local_places)


@step
def base_value(line: Line, split: Split, link_prices: Floats) -> float:
    """The priced welfare of serving no pair at all."""
    value = -split.local_wait * line.total_riders
    for link in range(len(line.load)):
        price = link_prices[link + 1] - link_prices[link]
        value -= price * (
            fewest_on_limited(line, split, link) if price > 0 else split.limited_places
        )
    return value


@step
def fill_ahead(line: Line, served: Flags, ahead: Floats) -> None:
    """The limited's gain on a local when it reaches each stop, had it called there."""
    previous = -1
    for stop in range(len(served)):
        ahead[stop] = 0.0 if previous < 0 else ahead[previous] + line.savings[previous, stop]
        if served[stop]:
            previous = stop


@step
def favoured_shares(
    line: Line, split: Split, link_prices: Floats, served: Flags, ahead: Floats, carried: Floats
) -> float:
    """The welfare of the shares that are best at these link prices, whether they fit or not.

    Fills `carried` with the limited's riders as it leaves each stop.
    """
    fill_ahead(line, served, ahead)
    size = len(served)
    for stop in range(size):
        carried[stop] = 0.0
    welfare = -split.local_wait * line.total_riders
    for origin in range(size):
        if not served[origin]:
            continue
        boarding = 0.0
        for destination in range(origin + 1, line.last[origin] + 1):
            riders = line.riders[origin, destination] * served[destination]
            saving = ahead[destination] - ahead[origin]
            worth = saving + (link_prices[destination] - link_prices[origin])
            extra = hold_out_share(split, line.sensitivity[origin, destination], saving)
            extra *= worth > split.hold_out_wait
            share = split.natural_share * (worth >= 0) + extra
            welfare += riders * (split.local_wait + share * saving - extra * split.hold_out_wait)
            boarding += riders * share
            carried[destination] -= riders * share
        carried[origin] += boarding
    for stop in range(1, size):
        carried[stop] += carried[stop - 1]
    return welfare


@step
def fits(line: Line, split: Split, carried: Floats) -> bool:
    for link in range(len(line.load)):
        if carried[link] > split.limited_places + line.slack:
            return False
        if carried[link] < fewest_on_limited(line, split, link) - line.slack:
            return False
    return True
