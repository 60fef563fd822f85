"""Riders pick the two stops with the least cost that they expect, from where they really are."""

import numpy as np

from limitedstop_service.compiling.jit import inline, kernel, step
from limitedstop_service.model.arrays import Floats, Ints
from limitedstop_service.simulation.kernels.data import (
    AFTER,
    BEFORE,
    NONE,
    OWN,
    SPOTS,
    Journeys,
    Walking,
)

_TIE = 1e-9  # minutes


@kernel
def choose_stops(
    origins: Ints,
    destinations: Ints,
    costs: Floats,
    changes: Ints,
    walking: Walking,
    journeys: Journeys,
) -> None:
    """Fill in the journeys of these pairs. `costs` and `changes` are by the stops of boarding and
    alighting: the cost of the best way between them, and its stop of transfer or NONE."""
    totals, walks = np.empty(9), np.empty(9)
    spots = SPOTS if journeys.options.shape[1] > 1 else 1
    nearer = np.zeros((len(walking.nearby), spots, 3))  # by stop, spot and BEFORE, OWN or AFTER
    for stop in range(len(nearer)):
        for spot in range(spots):
            before, after = _nearer(walking, stop, spot, spots)
            nearer[stop, spot, BEFORE], nearer[stop, spot, AFTER] = before, after
    for pair in range(len(origins)):
        origin, destination = origins[pair], destinations[pair]
        _find_options((pair, origin, destination), costs, changes, walking, journeys, totals, walks)
        totals[3 * OWN + OWN] -= _TIE
        for start_spot in range(spots):
            # The best start for each end is the same wherever the rider is at that end.
            at_start = nearer[origin, start_spot]
            to_before, cost_before = _best_start(totals, at_start, BEFORE)
            to_own, cost_own = _best_start(totals, at_start, OWN)
            to_after, cost_after = _best_start(totals, at_start, AFTER)
            for end_spot in range(spots):
                start, end, least = to_own, OWN, cost_own
                if cost_before - nearer[destination, end_spot, BEFORE] < least:
                    start, end = to_before, BEFORE
                    least = cost_before - nearer[destination, end_spot, BEFORE]
                if cost_after - nearer[destination, end_spot, AFTER] < least:
                    start, end = to_after, AFTER
                saved = at_start[start] + nearer[destination, end_spot, end]
                journeys.options[pair, start_spot * spots + end_spot] = 3 * start + end
                journeys.walks[pair, start_spot * spots + end_spot] = walks[3 * start + end] - saved


@inline
def _best_start(totals: Floats, nearer: Floats, end: int) -> tuple[int, float]:
    best, least = OWN, totals[3 * OWN + end]
    for start in (BEFORE, AFTER):
        if totals[3 * start + end] - nearer[start] < least:
            best, least = start, totals[3 * start + end] - nearer[start]
    return best, least


@step
def _find_options(
    whose: tuple[int, int, int],
    costs: Floats,
    changes: Ints,
    walking: Walking,
    journeys: Journeys,
    totals: Floats,
    walks: Floats,
) -> None:
    """The nine options of a pair, with the total cost and the walk of each from stop to stop. A
    rider who has no way at all waits at their own stop."""
    pair, origin, destination = whose
    for option in range(9):
        totals[option], walks[option] = np.inf, 0.0
        _set_stops(journeys, pair, option, (origin, NONE, destination))
    own = walking.nearby.shape[1] // 2
    for start in range(walking.nearby.shape[1]):
        for end in range(walking.nearby.shape[1]):
            boarding, alighting = walking.nearby[origin, start], walking.nearby[destination, end]
            walk = walking.distances[origin, start] + walking.distances[destination, end]
            if len(walking.rides):
                shorter = walking.rides[origin, destination] - walking.rides[boarding, alighting]
                walk += max(shorter, 0.0)
            option = 3 * (OWN + np.sign(start - own)) + OWN + np.sign(end - own)
            if costs[boarding, alighting] + walk < totals[option]:
                totals[option], walks[option] = costs[boarding, alighting] + walk, walk
                stops = boarding, changes[boarding, alighting], alighting
                _set_stops(journeys, pair, option, stops)


@inline
def _set_stops(journeys: Journeys, pair: int, option: int, stops: tuple[int, int, int]) -> None:
    for place in range(3):
        journeys.stops[pair, option, place] = stops[place]


@inline
def _nearer(walking: Walking, stop: int, spot: int, spots: int) -> tuple[float, float]:
    """What the spot takes off a walk to a stop before, and to one after. A rider who is x on the
    way to another stop is x nearer to it, and is also spared the x back to their own."""
    offset = (2 * spot + 1) / spots - 1
    backward = max(-offset, 0.0) * walking.half_links[stop, 0]
    forward = max(offset, 0.0) * walking.half_links[stop, 1]
    return 2 * backward, 2 * forward
