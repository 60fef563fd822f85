"""Today's own trips at evener times. Each keeps its stops, its id and its block."""

import math
from collections.abc import Callable, Hashable, Sequence
from itertools import pairwise

import numpy as np

from limitedstop_service.model.blocks import Deadheads
from limitedstop_service.model.route import Route
from limitedstop_service.model.schedule import Schedule, Trip
from limitedstop_service.recommend.whole_route.timing import HALF_MINUTES_UNDER

_MOST_SWEEPS = 40
_ROUNDING = 1e-6  # minutes


def with_even_times(route: Route, today: Schedule, movable: Sequence[Trip]) -> list[Schedule]:
    """With each line's gaps evened, and with those between all buses."""
    schedules = [evened(route, today, movable, lambda trip: trip.pattern)]
    if len({trip.pattern for trip in movable}) > len(route.directions):
        schedules.append(evened(route, today, movable, lambda trip: trip.pattern.direction))
    return [schedule for schedule in schedules if schedule is not None]


def evened(
    route: Route, today: Schedule, movable: Sequence[Trip], sequence_of: Callable[[Trip], Hashable]
) -> Schedule | None:
    """Each movable trip goes as near to the middle between its neighbours as its block allows.
    `sequence_of` says which trips are neighbours. None if no trip moves by half a minute.

    No layover falls below the rule, or below today's where that is shorter. A bus may have other
    work before its block and after it, so no block starts earlier or ends later.
    """
    departures = {trip.id: trip.departure for trip in today.trips}
    sequences: dict[Hashable, list[Trip]] = {}
    for trip in sorted(today.trips, key=route.start_of):
        if not trip.is_fixed:
            sequences.setdefault(sequence_of(trip), []).append(trip)
    free, blocks = {trip.id for trip in movable}, _Blocks(route, today)
    triples = [
        triple
        for trips in sequences.values()
        for triple in zip(trips, trips[1:], trips[2:], strict=False)
        if triple[1].id in free
    ]
    grids = {trip.id: _grid(today.by_pattern[trip.pattern]) for trip in movable}
    for _ in range(_MOST_SWEEPS):
        before = dict(departures)
        for earlier, trip, later in triples:
            lags = [departures[t.id] - t.departure + route.start_of(t) for t in (earlier, later)]
            middle = sum(lags) / 2 + trip.departure - route.start_of(trip)
            window = blocks.window(trip, departures)
            departures[trip.id] = _nearest(middle, departures[trip.id], window, grids[trip.id])
        if departures == before:
            break
    if all(abs(departures[trip.id] - trip.departure) < 0.5 for trip in movable):
        return None
    return today.with_trips(
        _moved(trip, departures[trip.id], grids[trip.id]) if trip.id in free else trip
        for trip in today.trips
    )


class _Blocks:
    """The least time between the departures of each two trips that one bus makes in turn."""

    def __init__(self, route: Route, today: Schedule) -> None:
        self._period, deadheads = route.period, Deadheads(route)
        self._before: dict[str, tuple[str, float]] = {}
        self._after: dict[str, tuple[str, float]] = {}
        for block in today.blocks:
            away = [duty.start for duty in today.duties if duty.block == block[0].block]
            for trip, following in pairwise(block):
                if any(trip.departure < start <= following.departure for start in away):
                    continue
                needed = math.ceil(trip.run_minutes) + deadheads.between(trip, following)
                least = (1 + route.layover_share) * needed
                least = min(least, following.departure - trip.departure)
                self._after[trip.id], self._before[following.id] = (
                    (following.id, least),
                    (trip.id, least),
                )

    def window(self, trip: Trip, departures: dict[str, float]) -> tuple[float, float]:
        """The earliest and the latest time at which it can leave, within the period."""
        earliest = latest = trip.departure
        if trip.id in self._before:
            other, least = self._before[trip.id]
            earliest = departures[other] + least
        if trip.id in self._after:
            other, least = self._after[trip.id]
            latest = departures[other] - least
        return max(earliest, 0.0), min(latest, self._period - 2 * _ROUNDING)


def _grid(trips: Sequence[Trip]) -> float:
    gaps = np.diff([trip.departure for trip in trips])
    return 0.5 if len(gaps) and np.median(gaps) < HALF_MINUTES_UNDER else 1.0


def _nearest(target: float, now: float, window: tuple[float, float], grid: float) -> float:
    """The step of the grid in the window that is nearest to the target, and of two such the one
    nearer to where the trip is now. It stays there if the window has no step."""
    first = math.ceil((window[0] - _ROUNDING) / grid)
    last = math.floor((window[1] + _ROUNDING) / grid)
    if first > last:
        return now
    steps = (math.floor(target / grid), math.ceil(target / grid))
    times = [min(max(step, first), last) * grid for step in steps]
    return min(times, key=lambda time: (round(abs(time - target), 6), abs(time - now)))


def _moved(trip: Trip, departure: float, grid: float) -> Trip:
    """Its end is not rounded up, which would take from its layover."""
    steps = np.floor(trip.stop_minutes / grid + 0.5)
    steps = np.minimum(steps, max(math.floor(trip.run_minutes / grid + _ROUNDING), 1))
    return trip._replace(departure=departure, stop_minutes=steps * grid)
