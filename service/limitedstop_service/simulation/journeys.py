"""Where riders board, transfer and alight under a schedule: by the least cost that they expect."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from limitedstop_service.model.arrays import Floats, Ints
from limitedstop_service.model.route import Direction, Riders
from limitedstop_service.simulation.kernels.data import NONE, SPOTS, Journeys, Walking
from limitedstop_service.simulation.kernels.walking import choose_stops

FURTHEST_WALK = 3  # stops that a rider walks
_TIE = 1e-9  # minutes


class Offer(NamedTuple):
    """What riders know of one pattern."""

    stops: Ints
    arrivals: Floats  # at each, in minutes from any one moment
    departures: Floats
    frequency: float  # buses a minute


def journeys_in(
    direction: Direction,
    pairs: tuple[Ints, Ints],
    offers: Sequence[Offer],
    riders: Riders,
    walk_per_stop: float | None,
    closed: frozenset[int] | None = None,
) -> Journeys:
    """For these pairs of one direction, whose stops are numbered from 0.

    With `walk_per_stop`, riders start at their own stops, and each other stop costs so much more.
    Otherwise, if the direction has walking times, they start anywhere within half a link of it.
    Where nobody walks by choice, the riders of `closed` stops do so all the same.
    """
    size, (origins, destinations) = direction.corridor.size, pairs
    may_transfer = riders.transfer_penalty < math.inf and len(offers) > 1
    walks_by_choice = walk_per_stop is not None or direction.walk_minutes is not None
    may_walk = walks_by_choice or closed is not None
    costs, changes = np.zeros((size, size)), np.full((size, size), NONE, np.int64)
    if may_transfer or may_walk:
        costs = _direct_costs(size, offers, riders)
    if may_transfer:
        costs, changes = _with_transfers(costs, riders.transfer_penalty)
    spots = SPOTS**2 if may_walk and walk_per_stop is None else 1
    journeys = Journeys(
        stops=np.empty((len(origins), 9 if may_walk else 1, 3), np.int16),
        options=np.zeros((len(origins), spots), np.uint8),
        walks=np.zeros((len(origins), spots), np.float32),
        band_ends=np.zeros(0),
    )
    if may_walk:
        walking = _walking(direction, riders.walk_weight, walk_per_stop)
        if closed is not None and not walks_by_choice:
            _keep_only_forced_walks(walking, direction, offers, closed)
        ends = (np.ascontiguousarray(each, np.int64) for each in pairs)
        choose_stops(next(ends), next(ends), costs, changes, walking, journeys)
    else:
        journeys.stops[:, 0] = np.column_stack([origins, changes[pairs], destinations])
    return journeys


def of_all_directions(parts: Sequence[Journeys], first_stops: Sequence[int]) -> Journeys:
    """With the stops numbered through the directions."""
    stops = [
        np.where(part.stops == NONE, part.stops, part.stops + np.int16(first))
        for part, first in zip(parts, first_stops, strict=False)
    ]
    return Journeys(
        stops=np.concatenate(stops),
        options=np.concatenate([part.options for part in parts]),
        walks=np.concatenate([part.walks for part in parts]),
        band_ends=np.zeros(0),
    )


def of_all_bands(bands: Sequence[Journeys], band_ends: Floats) -> Journeys:
    return Journeys(
        stops=np.concatenate([band.stops for band in bands]),
        options=np.concatenate([band.options for band in bands]),
        walks=np.concatenate([band.walks for band in bands]),
        band_ends=band_ends,
    )


def _direct_costs(size: int, offers: Sequence[Offer], riders: Riders) -> Floats:
    """(wait_weight / 2 + sum of frequency * ride) / sum of frequency, over the patterns that serve
    both stops: half of the mean gap, and the mean ride of the first bus."""
    frequencies, rides = np.zeros((2, size, size))
    for offer in offers:
        pairs, onward = np.ix_(offer.stops, offer.stops), offer.stops > offer.stops[:, None]
        frequencies[pairs] += offer.frequency * onward
        rides[pairs] += offer.frequency * onward * (offer.arrivals - offer.departures[:, None])
    costs = np.full((size, size), np.inf)
    np.divide(riders.wait_weight / 2 + rides, frequencies, out=costs, where=frequencies > 0)
    return costs


def _with_transfers(direct: Floats, penalty: float) -> tuple[Floats, Ints]:
    """The least costs with at most one transfer, and the stop of that transfer, or NONE."""
    costs, changes = direct.copy(), np.full(direct.shape, NONE, np.int64)
    for stop in range(1, len(direct) - 1):
        through = direct[:stop, stop, None] + (penalty + direct[stop, stop + 1 :])
        is_better = through < costs[:stop, stop + 1 :] - _TIE
        costs[:stop, stop + 1 :][is_better] = through[is_better]
        changes[:stop, stop + 1 :][is_better] = stop
    return costs, changes


def _keep_only_forced_walks(
    walking: Walking, direction: Direction, offers: Sequence[Offer], closed: frozenset[int]
) -> None:
    """From a closed stop to the nearest open one on either side, and only while its buses are
    gone: trips before and after the period may still call there."""
    frequencies = np.zeros(direction.corridor.size)
    for offer in offers:
        frequencies[offer.stops] += offer.frequency
    is_allowed = np.zeros(walking.nearby.shape, np.bool_)
    is_allowed[:, FURTHEST_WALK] = True
    for stop in closed:
        is_open = ~np.isin(walking.nearby[stop], list(closed))
        before, after = (
            np.flatnonzero(is_open[:FURTHEST_WALK]),
            np.flatnonzero(is_open[FURTHEST_WALK:]),
        )
        nearest = [*before[-1:], *(FURTHEST_WALK + after[:1])]
        neighbours = frequencies[walking.nearby[stop, nearest]]
        is_allowed[stop, nearest] = frequencies[stop] < neighbours.min(initial=np.inf) / 2
    walking.distances[~is_allowed] = np.inf


def _walking(direction: Direction, weight: float, per_stop: float | None) -> Walking:
    """Along the street: nobody walks to or from a side stop. At a cost `per_stop`, a walk must lead
    to better service, so what it takes off the ride is charged too."""
    size, street = direction.corridor.size, direction.street_stops
    half_links, rides = np.zeros((size, 2)), np.zeros((0, 0))
    if per_stop is None:
        links = direction.walks_along * weight
        halves = np.concatenate([links[:1], links, links[-1:]]) / 2
        half_links[street] = np.column_stack([halves[:-1], halves[1:]])
    else:
        links, rides = np.full(len(street) - 1, per_stop), direction.corridor.travel_minutes
    along = np.append(0.0, links.cumsum())
    others = np.arange(len(street))[:, None] + np.arange(-FURTHEST_WALK, FURTHEST_WALK + 1)
    inside = others.clip(0, len(street) - 1)
    nearby = np.tile(np.arange(size, dtype=np.int64)[:, None], 2 * FURTHEST_WALK + 1)
    nearby[street] = street[inside]
    distances = np.full(nearby.shape, np.inf)
    distances[street] = np.where(others == inside, np.abs(along[inside] - along[:, None]), np.inf)
    distances[:, FURTHEST_WALK] = 0.0
    return Walking(nearby=nearby, distances=distances, half_links=half_links, rides=rides)
