"""A schedule as the kernels' arrays."""

import math
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from limitedstop_service.model.arrays import Flags, Floats, Ints
from limitedstop_service.model.blocks import Deadheads
from limitedstop_service.model.route import Direction, OtherRoute, Route
from limitedstop_service.model.schedule import Pattern, Schedule, Trip
from limitedstop_service.simulation.horizon import Span
from limitedstop_service.simulation.kernels.data import NONE, Paths, Trips

# Off the street, a bus needs at least this share of its scheduled time for driving.
_LEAST_DRIVING_SHARE = 0.5
# Trips with an id, those without, and those of other routes never share a key for their delays.
_KEYS_A_KIND = 2**33
_MOST_PLACES = 2**40


class RunningTimes(NamedTuple):
    """How one direction's link times differ from the corridor's."""

    scale: float = 1.0  # so that driving and standing together take today's scheduled time
    # By time of day: trips' starts on the running clock, and the factor on the driving of each.
    starts: tuple[float, ...] = (0.0,)
    paces: tuple[float, ...] = (1.0,)


@dataclass(frozen=True, eq=False)
class Path:
    """One pattern's way along the stops of its direction, and its trips."""

    pattern: Pattern
    trips: Sequence[Trip]
    stops: Ints  # that it passes, with or without a call
    is_call: Flags
    driving: Floats  # from each to the next; 0 at the last
    is_in_lane: Flags
    other_route: int | None = None  # its number among the route's

    @staticmethod
    def of(direction: Direction, trips: Sequence[Trip], times: RunningTimes) -> "Path":
        """On the street, every bus drives at the street's times, whatever its schedule says: the
        road is the same for today's trips and a plan's. Off it, a bus has only its schedule."""
        pattern, corridor, on_street = trips[0].pattern, direction.corridor, direction.on_street
        calls = np.array(pattern.stops)
        keeps_to_street = on_street[calls[:-1]] & on_street[calls[1:]]
        passed = np.zeros(corridor.size, np.bool_)
        passed[calls[0] : calls[-1]] = np.repeat(keeps_to_street, np.diff(calls))
        passed &= on_street
        passed[calls] = True
        stops = np.flatnonzero(passed)
        steps = np.searchsorted(stops, calls)
        driving = np.append(np.add.reduceat(corridor.run[: stops[-1]], stops[:-1]), 0.0)
        driving *= times.scale
        is_in_lane = np.append(on_street[stops[:-1]] & on_street[stops[1:]], False)
        if not keeps_to_street.all():
            scheduled = np.diff(np.mean([trip.stop_minutes for trip in trips], axis=0))
            halts = np.append(corridor.halt[calls[1:-1]], 0.0)
            own = np.maximum(scheduled - halts, scheduled * _LEAST_DRIVING_SHARE)
            # The street's pace, which the kernel applies to the whole trip, is already in them.
            starts = [trip.departure - direction.running_clock[calls[0]] for trip in trips]
            pace = max(float(np.interp(starts, times.starts, times.paces).mean()), 1e-9)
            driving[steps[:-1][~keeps_to_street]] = own[~keeps_to_street] / pace
        if corridor.express_savings:
            for (start, end), (first, last) in zip(pairwise(calls), pairwise(steps), strict=True):
                if (start, end) in corridor.express_savings:
                    bonus = (
                        corridor.segment_savings[start, end] - corridor.dwell_between[start, end]
                    )
                    _take_off(driving[first:last], bonus)
        return Path(pattern, trips, stops, np.isin(stops, calls), driving, is_in_lane)

    @staticmethod
    def of_other_route(route: Route, number: int, extent: Span) -> "Path":
        """Its buses come at their headway, and each run shifts them all by a share of that."""
        other = route.other_routes[number]
        direction = route.directions[other.direction]
        pattern = route.pattern_of(other)
        stops = np.array(pattern.stops)
        joining = float(direction.running_clock[stops[0]])
        trips = [
            Trip(pattern, lap * other.headway + joining, other.minutes, other.places)
            for lap in _laps(other, extent)
        ]
        return Path(
            pattern=pattern,
            trips=trips,
            stops=stops,
            is_call=np.ones(len(stops), np.bool_),
            driving=np.append(np.diff(other.minutes), 0.0),
            is_in_lane=np.zeros(len(stops), np.bool_),
            other_route=number,
        )


class Layout:
    """The paths of a schedule's trips within `extent`, and after them those of other routes."""

    def __init__(
        self,
        route: Route,
        schedule: Schedule,
        extent: Span,
        running_times: Sequence[RunningTimes],
        deadheads: Deadheads | None,
    ) -> None:
        self._route, self._running_times = route, running_times
        self.paths = list(self._paths(schedule, extent))
        self.first_stops = np.cumsum([0, *(each.corridor.size for each in route.directions)])
        self.first_steps = np.cumsum([0, *(len(path.stops) for path in self.paths)])
        self.trips = [trip for path in self.paths for trip in path.trips]
        self.closed_stops = schedule.closed_stops
        self._deadheads = deadheads

    def path_arrays(self, dwell: Floats) -> Paths:
        """Its mean times are estimates, from the `dwell` that a bus can expect at each stop."""
        step_at = np.full((len(self.paths), self.first_stops[-1]), NONE, np.int32)
        stops, arrivals, departures = [], [], []
        for number, path in enumerate(self.paths):
            own = path.stops + self.first_stops[path.pattern.direction]
            step_at[number, own[path.is_call]] = (
                self.first_steps[number] + path.is_call.nonzero()[0]
            )
            standing = np.where(path.is_call & (path.other_route is None), dwell[own], 0.0)
            leaving = np.cumsum(np.append(0.0, path.driving[:-1]) + standing) - standing[0]
            stops.append(own)
            arrivals.append(leaving - standing)
            departures.append(leaving)
        is_call = np.concatenate([np.zeros(0, np.bool_), *(p.is_call for p in self.paths)])
        return Paths(
            first_steps=self.first_steps.astype(np.int64),
            step_at=step_at,
            keeps_own_time=np.array([p.other_route is not None for p in self.paths], np.bool_),
            stops=np.concatenate([np.zeros(0, np.int64), *stops]),
            is_call=is_call,
            calls_so_far=is_call.cumsum(dtype=np.int64),
            driving=np.concatenate([[], *(path.driving for path in self.paths)]),
            is_in_lane=np.concatenate([np.zeros(0, np.bool_), *(p.is_in_lane for p in self.paths)]),
            mean_arrivals=np.concatenate([[], *arrivals]),
            mean_departures=np.concatenate([[], *departures]),
        )

    def trip_arrays(self) -> Trips:
        """With no holding."""
        route, counts = self._route, [len(path.trips) for path in self.paths]
        paths = np.repeat(np.arange(len(counts)), counts)
        sides = np.array([path.pattern.direction for path in self.paths], np.int64)[paths]
        others = np.array([NONE if p.other_route is None else p.other_route for p in self.paths])
        others = others.astype(np.int64)[paths]
        departures = np.array([trip.departure for trip in self.trips], np.float64)
        joining = [
            route.directions[p.pattern.direction].running_clock[p.stops[0]] for p in self.paths
        ]
        starts, paces = departures - np.array(joining, np.float64)[paths], np.ones(len(paths))
        for side, times in enumerate(self._running_times):
            own = (sides == side) & (others == NONE)
            paces[own] = np.interp(starts[own], times.starts, times.paces)
        places = np.array([trip.places for trip in self.trips], np.float64)
        visits = np.diff(self.first_steps)[paths]
        following, deadheads = self._blocks()
        return Trips(
            first_trips=np.cumsum([0, *counts]).astype(np.int64),
            paths=paths.astype(np.int64),
            departures=departures,
            starts=starts,
            drifts=np.array([*(other.headway for other in route.other_routes), 0.0])[others],
            drift_keys=others,
            paces=paces,
            places=(places + 1e-9).clip(1, _MOST_PLACES).astype(np.int64),
            keys=self._keys(starts, sides, others),
            following=following,
            deadheads=deadheads,
            first_visits=np.append(0, visits.cumsum()).astype(np.int64),
            visit_paths=np.repeat(paths, visits).astype(np.uint32),
            due=np.full(visits.sum(), -np.inf),
            usual_gaps=self._usual_gaps(),
        )

    def due_times(self, mean_departures: Floats | None) -> Floats:
        """By visit, for holding at timepoints: each path's mean, or else each trip's own time."""
        parts = []
        for path, first in zip(self.paths, self.first_steps, strict=False):
            timepoints = self._route.directions[path.pattern.direction].timepoints
            due = np.full((len(path.trips), len(path.stops)), -np.inf)
            if mean_departures is None:
                due[:, path.is_call] = [trip.stop_minutes for trip in path.trips]
            else:
                due[:] = mean_departures[first : first + len(path.stops)]
            holds = np.isin(path.stops, list(timepoints)) & (path.other_route is None)
            holds[-1] = False
            parts.append(np.where(holds, due, -np.inf).ravel())
        return np.concatenate([[], *parts])

    def frequency(self, path: Path) -> float:
        """Buses a minute, as its riders see it: from its mean gap in and next to the period."""
        period = self._route.period
        starts = np.array([self._route.start_of(trip) for trip in path.trips])
        inside = int(np.count_nonzero((starts >= 0) & (starts < period)))
        if starts[0] < 0 and starts[-1] >= period:
            return (inside + 1) / float(starts[starts >= period][0] - starts[starts < 0][-1])
        # It runs for only a part of the period, or not at all, and must not look better for that.
        return max(inside, 0.01) / period

    def _paths(self, schedule: Schedule, extent: Span) -> Iterator[Path]:
        route = self._route
        for pattern, trips in schedule.by_pattern.items():
            direction = route.directions[pattern.direction]
            joining = direction.running_clock[pattern.stops[0]]
            start, end = extent[0] + joining - 1e-6, extent[1] + joining
            if inside := [trip for trip in trips if start <= trip.departure < end]:
                yield Path.of(direction, inside, self._running_times[pattern.direction])
        for number in range(len(route.other_routes)):
            yield Path.of_other_route(route, number, extent)

    def _blocks(self) -> tuple[Ints, Floats]:
        """Each trip's next on the same bus, and the deadhead to it. A schedule that allows less
        for that than the street's times do is taken to know a quicker way."""
        following, minutes = np.full(len(self.trips), NONE, np.int64), np.zeros(len(self.trips))
        in_blocks = [number for number, trip in enumerate(self.trips) if trip.block]
        latest: dict[str, int] = {}
        for number in sorted(in_blocks, key=lambda number: self.trips[number].departure):
            trip = self.trips[number]
            if (before := latest.get(trip.block)) is not None:
                assert self._deadheads is not None
                allowed = max(trip.departure - self.trips[before].arrival, 0.0)
                following[before] = number
                minutes[before] = min(self._deadheads.between(self.trips[before], trip), allowed)
            latest[trip.block] = number
        return following, minutes

    def _keys(self, starts: Floats, sides: Ints, others: Ints) -> Ints:
        """A trip meets the same delays in every schedule: by its id if it has one, and otherwise
        by its place among its direction's trips, counted from time 0."""
        keys, groups = np.zeros(len(starts), np.int64), np.where(others == NONE, sides, others + 2)
        for group in np.unique(groups).tolist():
            own = np.flatnonzero(groups == group)
            own = own[np.argsort(starts[own], kind="stable")]
            earlier = np.count_nonzero(starts[own] < -1e-9)
            keys[own] = np.arange(len(own)) - earlier + (group + 1) * _KEYS_A_KIND
        for number, trip in enumerate(self.trips):
            if trip.id:
                keys[number] = zlib.crc32(trip.id.encode())
        return keys

    def _usual_gaps(self) -> Floats:
        frequencies = np.zeros(self.first_stops[-1])
        for path in self.paths:
            first_stop = self.first_stops[path.pattern.direction]
            frequencies[path.stops[path.is_call] + first_stop] += self.frequency(path)
        gaps: Floats = 1 / np.maximum(frequencies, 1e-9)
        return gaps


def _laps(other: OtherRoute, extent: Span) -> range:
    return range(math.floor(extent[0] / other.headway) - 1, math.ceil(extent[1] / other.headway))


def _take_off(driving: Floats, minutes: float) -> None:
    """What a bypass saves beyond its stops' dwell is spread over its links."""
    total = driving.sum()
    shares = driving / total if total else 1 / len(driving)
    driving[:] = shares * max(total - minutes, 0)
