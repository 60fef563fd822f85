"""The hours in which buses come so often that riders arrive at random. Only then are trips moved:
at other times riders know their bus, and the simulation would misjudge their wait."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from limitedstop_service.model.arrays import Floats
from limitedstop_service.model.route import LONG_HEADWAY_MINUTES, Route
from limitedstop_service.model.schedule import Schedule, Trip

_SLACK_MINUTES = 1.0  # on the usual gap, since run times change from trip to trip
_LONGEST_GAP = 1.5 * LONG_HEADWAY_MINUTES
_FREQUENT_SHARE = 0.8  # of a trip's boardings, at stops where buses come often
_LOCAL_SHARE = 0.7  # of the stops of the fullest trip, from which one counts as a local
_SHORTEST_MINUTES = 60.0


class Stretch(NamedTuple):
    """Today's trips of one direction between two locals that stay."""

    first: Trip
    replaced: list[Trip]
    last: Trip
    # The local's gap before the first and after the last, as far as a frequent one can follow it.
    # It is 0 where another stretch lies there.
    gaps_outside: tuple[float, float] = (0.0, 0.0)

    @property
    def side(self) -> int:
        return self.first.pattern.direction


def frequent_stretches(route: Route, today: Schedule) -> list[Stretch]:
    """Within the day's parts. No stop's first or last bus is among the trips that they replace."""
    stretches = []
    for side in range(len(route.directions)):
        own = list(_stretches_of(route, today, side))
        chains: list[list[Stretch]] = []
        for stretch in own:
            if not chains or chains[-1][-1].last is not stretch.first:
                chains.append([])
            chains[-1].append(stretch)
        for chain in chains:
            if route.start_of(chain[-1].last) - route.start_of(chain[0].first) >= _SHORTEST_MINUTES:
                for number, stretch in enumerate(chain):
                    before, after = stretch.gaps_outside
                    gaps = 0.0 if number else before, 0.0 if number < len(chain) - 1 else after
                    stretches.append(stretch._replace(gaps_outside=gaps))
    return stretches


def first_and_last_trips(route: Route, today: Schedule) -> set[str]:
    """The ids of those that are the first or the last at some stop."""
    ids = set()
    for side in range(len(route.directions)):
        trips = [trip for trip in today.trips if trip.pattern.direction == side]
        times = _times_at_stops(route, trips, side)
        times = times[:, ~np.isnan(times).all(axis=0)]
        if times.size:
            rows = {*np.nanargmin(times, axis=0).tolist(), *np.nanargmax(times, axis=0).tolist()}
            ids |= {trips[row].id for row in rows}
    return ids


def _stretches_of(route: Route, today: Schedule, side: int) -> Iterator[Stretch]:
    trips = sorted((t for t in today.trips if t.pattern.direction == side), key=route.start_of)
    times = _times_at_stops(route, trips, side)
    calls = (~np.isnan(times)).sum(axis=1)
    is_local = calls >= _LOCAL_SHARE * calls.max(initial=0)
    local_starts = np.array([route.start_of(trip) for trip in trips])[is_local]
    is_frequent = _frequent_share(route, times, side) >= _FREQUENT_SHARE
    staying = first_and_last_trips(route, today)
    # A fixed local has a slot among the others, but a fixed limited or a school trip runs on top.
    rows = [row for row, trip in enumerate(trips) if is_local[row] or not trip.is_fixed]

    def may_move(place: int) -> bool:
        trip = trips[rows[place]]
        is_counted = any(part.start <= trip.departure < part.end for part in route.day_parts)
        is_free = not trip.is_fixed and trip.id not in staying
        return bool(is_frequent[rows[place]] and is_counted and is_free)

    for moves, group in groupby(range(len(rows)), may_move):
        places = list(group)
        around = rows[max(places[0] - 1, 0) : places[-1] + 2]
        ends = [number for number, row in enumerate(around) if is_local[row]]
        if moves and ends and ends[-1] - ends[0] > 1:
            first, *replaced, last = (trips[row] for row in around[ends[0] : ends[-1] + 1])
            minutes = route.start_of(last) - route.start_of(first)
            # A limited between two locals that come seldom stays with them.
            if minutes >= 1 and (len(ends) > 2 or minutes <= LONG_HEADWAY_MINUTES + _SLACK_MINUTES):
                before = local_starts[local_starts < route.start_of(first)].max(initial=-np.inf)
                after = local_starts[local_starts > route.start_of(last)].min(initial=np.inf)
                gaps = np.minimum(
                    [route.start_of(first) - before, after - route.start_of(last)], _LONGEST_GAP
                )
                yield Stretch(first, replaced, last, gaps_outside=(float(gaps[0]), float(gaps[1])))


def _times_at_stops(route: Route, trips: Sequence[Trip], side: int) -> Floats:
    """By trip and stop of the street; NaN where it does not call."""
    direction = route.directions[side]
    times = np.full((len(trips), direction.corridor.size), np.nan)
    for row, trip in enumerate(trips):
        times[row, list(trip.pattern.stops)] = trip.departure + trip.stop_minutes
    return times[:, direction.street_stops]


def _frequent_share(route: Route, times: Floats, side: int) -> Floats:
    """Of each trip's boardings. A call is frequent by the mean of the four gaps around it, if
    neither of its own two is long."""
    boardings = route.directions[side].street.riders.sum(axis=1) + 1e-9
    is_frequent = np.zeros(times.shape, np.bool_)
    for stop in range(times.shape[1]):
        rows = np.argsort(times[:, stop], kind="stable")[: (~np.isnan(times[:, stop])).sum()]
        if len(rows) > 2:
            own, places = times[rows, stop], np.arange(1, len(rows) - 1)
            before, after = np.maximum(places - 2, 0), np.minimum(places + 2, len(rows) - 1)
            usual, gaps = (own[after] - own[before]) / (after - before), np.diff(own)
            is_frequent[rows[1:-1], stop] = (usual <= LONG_HEADWAY_MINUTES + _SLACK_MINUTES) & (
                np.maximum(gaps[:-1], gaps[1:]) <= _LONGEST_GAP
            )
    served = (~np.isnan(times) * boardings).sum(axis=1)
    shares: Floats = (is_frequent * boardings).sum(axis=1) / np.maximum(served, 1e-12)
    return shares
