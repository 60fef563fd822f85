"""When today's trips serve each pair of stops. Nobody comes for a bus that has not begun to run, or
after the last one: a school trip's riders come for that trip."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from limitedstop_service.model.arrays import Flags, Floats
from limitedstop_service.model.route import Direction, Route
from limitedstop_service.model.schedule import Schedule

LEAD_MINUTES = 5.0  # in which the riders of the first bus come
_SHORTEST_MINUTES = 0.5  # into which the riders of a time of day are crowded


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
