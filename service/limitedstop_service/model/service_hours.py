"""When today's trips serve each pair of stops. Nobody comes for a bus that has not begun to run, or
after the last one: a school trip's riders come for that trip."""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from limitedstop_service.model.arrays import Flags, Floats
from limitedstop_service.model.route import DemandPeriod, Direction, Route
from limitedstop_service.model.schedule import Schedule

LEAD_MINUTES = 5.0  # in which the riders of the first bus come
_SHORTEST_MINUTES = 0.5  # into which the riders of a time of day are crowded
LONGEST_WAIT_MINUTES = 95.0  # over a day, a longer one is a pause; an hourly service has none
_STEP_MINUTES = 30.0  # in which the riders of a part of the day change


class ServiceHours(NamedTuple):
    """By origin and destination, on the running clock. Both times are infinite for a pair whose
    riders come at any time, because no trip of the period takes them all the way."""

    opens: Floats
    closes: Floats
    # On the pair's riders a minute, so that the period's riders all come within its hours.
    crowding: Floats
    # The pair is served for under half of the period. Its riders are those of the period's trips,
    # even where they must come before the period for them, and it has no others.
    is_brief: Flags

    @staticmethod
    def of(
        route: Route, today: Schedule, side: int, *, early: float = 0.0, transfers: bool = False
    ) -> "ServiceHours":
        """Riders are so many minutes `early` for a first or a last bus, in case it is too. With
        `transfers`, a pair is also served while two trips that meet on its way are."""
        direction, period = route.directions[side], route.period
        opens, closes = _hours(direction, today, side, early, transfers)
        minutes = _overlap(opens, closes, 0.0, period)
        is_brief = minutes < period / 2
        if np.triu(is_brief, 1).any():
            in_period = Schedule.of(today.leaving_in(period))
            first, last = _hours(direction, in_period, side, early, transfers)
            opens = np.where(is_brief, np.maximum(opens, np.minimum(first, 0.0)), opens)
            closes = np.where(is_brief, np.minimum(closes, np.maximum(last, period)), closes)
            minutes = np.where(is_brief, closes - opens, minutes)
        is_served = minutes >= min(LEAD_MINUTES, period) / 2
        for each in direction.periods:
            if each.rates is not None:  # riders whom a request insists on are never left out
                has_no_bus = _overlap(opens, closes, each.start, each.end) < _SHORTEST_MINUTES
                is_served &= ~(has_no_bus & (each.rates > 0))
        return ServiceHours(
            opens=np.where(is_served, opens, -np.inf),
            closes=np.where(is_served, closes, np.inf),
            crowding=period / np.where(is_served, minutes, period),
            is_brief=is_brief & is_served,
        )

    def crowding_between(self, start: float, end: float) -> Floats:
        """As `crowding`, for the riders of another time of day."""
        minutes = _overlap(self.opens, self.closes, start, end)
        return (end - start) / np.maximum(minutes, _SHORTEST_MINUTES)


class RidersLikeTrips:
    """Within a period of a whole day, nothing is known of when its riders come but that today's
    trips were planned for them. So they come in proportion to those, by the half hour. And nobody
    comes for a bus that is hours away, as between a morning's and an afternoon's school trip."""

    def __init__(self, route: Route, today: Schedule, side: int) -> None:
        clock = route.directions[side].running_clock
        trips = [trip for trip in today.trips if trip.pattern.direction == side]
        self._times = np.full((len(trips), len(clock)), np.nan)  # on the running clock
        for row, trip in enumerate(trips):
            stops = list(trip.pattern.stops)
            self._times[row, stops] = trip.departure + trip.stop_minutes - clock[stops]
        self._starts = np.sort([route.start_of(trip) for trip in trips])
        self._calls = np.cumsum([len(t.pattern.stops) for t in sorted(trips, key=route.start_of)])

    def spread(self, period: DemandPeriod, hours: ServiceHours) -> Iterator[DemandPeriod]:
        """The same riders, in shorter periods."""
        if period.rates is None or len(self._starts) < 2:
            yield period
            return
        steps = max(round((period.end - period.start) / _STEP_MINUTES), 1)
        pieces = list(pairwise(np.linspace(period.start, period.end, steps + 1).tolist()))
        weights = [self._weights(start, end) for start, end in pieces]
        minutes = [_overlap(hours.opens, hours.closes, *piece).clip(0) for piece in pieces]
        total = sum(own * weight for own, weight in zip(minutes, weights, strict=True))
        scale = np.sum(minutes, axis=0) / np.maximum(total, 1e-9)
        for (start, end), weight in zip(pieces, weights, strict=True):
            factors = np.where(total > 1e-9, weight * scale, 1.0)
            yield period._replace(start=start, end=end, rates=period.rates * factors)

    def _weights(self, start: float, end: float) -> Floats:
        """By origin and destination: today's calls a minute, if a bus is soon due at both."""
        latest = self._starts[-1]
        first = min(max(start, self._starts[0]), latest - 1)
        last = max(min(end, latest), first + 1)
        calls = np.diff(np.interp([first, last], self._starts, self._calls))[0] / (last - first)
        is_due = ((self._times >= end) & (self._times <= start + LONGEST_WAIT_MINUTES)).any(axis=0)
        # A stop's last buses take their riders although no later one follows.
        is_due |= (self._times >= start).any(axis=0) & ~(self._times >= end).any(axis=0)
        weights: Floats = np.outer(is_due, is_due) * calls
        return weights


def _hours(
    direction: Direction, schedule: Schedule, side: int, early: float, transfers: bool
) -> tuple[Floats, Floats]:
    """A pair that is not served opens at inf, and closes at -inf."""
    clock = direction.running_clock
    opens = np.full((len(clock), len(clock)), np.inf)
    closes = -opens
    patterns = [pattern for pattern in schedule.by_pattern if pattern.direction == side]
    for pattern in patterns:
        stops = list(pattern.stops)
        times = np.array([t.departure + t.stop_minutes for t in schedule.by_pattern[pattern]])
        times -= clock[stops] + early
        pairs = np.ix_(stops, stops)
        opens[pairs] = np.minimum(opens[pairs], times.min(axis=0)[:, None] - LEAD_MINUTES)
        closes[pairs] = np.maximum(closes[pairs], times.max(axis=0)[:, None])
    if transfers and len(patterns) > 1:
        return _with_transfers(opens, closes, _meeting_stops(each.stops for each in patterns))
    return opens, closes


def _meeting_stops(patterns: Iterable[tuple[int, ...]]) -> list[int]:
    """Of each run of stops that the same patterns serve, the first and the last. A transfer at one
    between them opens no further hours."""
    serving: dict[int, list[int]] = {}
    for number, stops in enumerate(patterns):
        for stop in stops:
            serving.setdefault(stop, []).append(number)
    return [
        stop
        for stop, numbers in serving.items()
        if len(numbers) > 1 and not serving.get(stop - 1) == numbers == serving.get(stop + 1)
    ]


def _with_transfers(opens: Floats, closes: Floats, stops: list[int]) -> tuple[Floats, Floats]:
    earliest, latest = opens.copy(), closes.copy()
    for stop in stops:
        before, after = slice(stop), slice(stop + 1, None)
        starts = np.maximum(opens[before, stop, None], opens[stop, after])
        ends = np.minimum(closes[before, stop, None], closes[stop, after])
        meet = ends - starts >= LEAD_MINUTES / 2
        np.minimum(earliest[before, after], starts, out=earliest[before, after], where=meet)
        np.maximum(latest[before, after], ends, out=latest[before, after], where=meet)
    return earliest, latest


def _overlap(opens: Floats, closes: Floats, start: float, end: float) -> Floats:
    minutes: Floats = np.minimum(closes, end) - np.maximum(opens, start)
    return minutes
