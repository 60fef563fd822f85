"""What the bound keeps for each chain. Square tables are indexed by stop, then by origin."""

from typing import NamedTuple

import numpy as np

from limitedstop_service.compiling.jit import inline
from limitedstop_service.model.arrays import Flags, Floats, Ints
from limitedstop_service.solver.kernels.hull import HULL_POINTS
from limitedstop_service.solver.kernels.line import Line

# A grid of savings has a point for every few stops: finer costs more than the bound gains.
_STOPS_A_POINT, _FEWEST_POINTS, _MOST_POINTS = 4, 12, 48
# How a stop's prices are shared out: most to the chains that its choice moves most.
_ALIGHTING_WEIGHT = 20  # of a rider who alights there, against one who rides on
_PASSING_RIDERS = 10  # who count as much as one who boards or alights
_OWN_WEIGHT, _BOARDING_WEIGHT = 0.2, 4  # of the chain that starts at the stop


class Node(NamedTuple):
    """A set of plans, and the prices that bound it."""

    choice: Ints  # SKIP, SERVE or FREE
    prices: Floats  # what a chain is paid to serve a free stop; each stop's row sums to zero
    link_prices: Floats
    served: Flags  # the plan that does best at these link prices
    bonus: Floats  # a chain's, for serving both its origin and a stop; no plan's total is negative

    @staticmethod
    def unpriced(choice: Ints, link_prices: Floats, served: Flags) -> "Node":
        square = (len(choice), len(choice))
        return Node(choice, np.zeros(square), link_prices, served, np.zeros(square))


class Future(NamedTuple):
    """Each chain's best value beyond a stop. A chain is idle if its own origin is skipped."""

    values: Floats  # on a grid of savings so far
    idle: Floats
    slopes: Floats  # the least and the most that one more minute saved can be worth


class Past(NamedTuple):
    """Each chain's best values before a stop."""

    hull: Floats
    points: Ints  # in the hull; 0 if the chain must be idle
    idle: Floats


class Savings(NamedTuple):
    """Running sums along the line, as they stood when the futures were worked out."""

    fixed: Floats  # dwell of the stops that are decided to be skipped
    free: Floats  # dwell of the undecided stops
    free_stops: Ints


class Tables(NamedTuple):
    future: Future
    past: Past
    savings: Savings
    value: Floats  # of each chain
    weight: Floats  # a chain's claim on a stop's margin
    margin: Floats  # each chain's preference for serving the stop in hand
    lean: Floats  # all chains' preference for serving each stop
    reference: Floats  # minutes ahead under the plan for which the convex gains are exact
    merged: Floats  # room to build one hull

    @staticmethod
    def empty(line: Line) -> "Tables":
        """A chain in mid-sweep works in the slot [origin, origin], which no stop needs."""
        size = len(line.dwell)
        square = (size, size)
        # Interpolation errors pile up along a chain, so long lines get finer grids.
        grid_points = min(max(size // _STOPS_A_POINT, _FEWEST_POINTS), _MOST_POINTS)
        return Tables(
            Future(np.empty((*square, grid_points + 1)), np.empty(square), np.empty((*square, 2))),
            Past(np.empty((*square, 2, HULL_POINTS)), np.empty(square, np.int64), np.empty(square)),
            Savings(np.empty(size), np.empty(size), np.empty(size, np.int64)),
            np.empty(size),
            _weights(line),
            np.empty(size),
            np.zeros(size),
            np.empty(size),
            np.empty((2, 2 * HULL_POINTS)),
        )


def _weights(line: Line) -> Floats:
    """Any weights give a valid bound; these make it fall in the fewest sweeps.

    A chain claims more of a stop's margin the more of its riders pass or alight there. The diagonal
    is the claim of the chain that starts there, as a multiple of all the others' together: it is
    large, because that one choice decides whether any of the chain's riders gain.
    """
    affected = np.tril((line.onward + _ALIGHTING_WEIGHT * line.riders).T, -1)
    weights = np.ascontiguousarray(np.sqrt(affected * np.sqrt(affected)))
    passing = np.triu(line.onward, 1).sum(axis=0)
    boarding = line.riders.sum(axis=1) / (line.busy + passing / _PASSING_RIDERS + 1e-300)
    np.fill_diagonal(weights, _OWN_WEIGHT + _BOARDING_WEIGHT * boarding)
    return weights


class Grid(NamedTuple):
    least: float
    step: float
    density: float  # 1 / step
    points: int


@inline
def grid_after(tables: Tables, origin: int, stop: int) -> Grid:
    """Even steps over the savings a chain can have on leaving `stop`.

    With equal dwell and few enough free stops these are just the counts of skipped stops.
    """
    savings = tables.savings
    least = savings.fixed[stop] - savings.fixed[origin]
    span = savings.free[stop] - savings.free[origin]
    if span <= 1e-12:
        return Grid(least + span, 0.0, 0.0, 1)
    free_stops = savings.free_stops[stop] - savings.free_stops[origin]
    steps = min(free_stops, tables.future.values.shape[2] - 2)
    return Grid(least, span / steps, steps / span, steps + 1)


@inline
def interpolate(values: Floats, grid: Grid, saving: float) -> float:
    """Never too low, because a chord lies above a convex function."""
    position = max(0.0, (saving - grid.least) * grid.density)
    left = np.uint32(min(position, grid.points - 1))
    return float(values[left] + (position - left) * (values[left + np.uint32(1)] - values[left]))
