"""Today's trips seen as lines, for a table and as the start of a search. Nothing is planned or
compared on these means: that is done on the trips themselves."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest
from statistics import mode
from typing import NamedTuple

import numpy as np

from limitedstop_service.design.trips import LineTrip
from limitedstop_service.model.arrays import Flags
from limitedstop_service.model.blocks import buses_in_use, usual_buses
from limitedstop_service.model.lines import LineService, RouteLine, RouteProblem
from limitedstop_service.model.route import INBOUND, OUTBOUND, OtherRoute, Route
from limitedstop_service.model.schedule import Pattern, Schedule, Trip

MOST_FIXED_PATTERNS = 6


class TodayLine(NamedTuple):
    """One pattern each way, between the same two turn points."""

    name: str
    turns: tuple[int, int]
    trips: tuple[list[Trip], list[Trip]]  # of the period, by direction; one may be empty
    buses: int

    @property
    def minutes(self) -> float:
        """Of all its trips."""
        return sum(trip.run_minutes for own in self.trips for trip in own)

    @property
    def bus_type(self) -> str:
        """That of most of its trips."""
        return mode(trip.bus_type for trips in self.trips for trip in trips)

    def served(self, route: Route, side: int) -> Flags:
        """By stop of the street."""
        stops = self.trips[side][0].pattern.stops if self.trips[side] else ()
        return np.isin(route.directions[side].street_stops, stops)

    def as_route_line(self, route: Route) -> RouteLine:
        """Made to start and end at its turn points, as a line of the search must."""
        sides = []
        for side in (OUTBOUND, INBOUND):
            served = self.served(route, side)
            if served.any():
                first, last = sorted(route.turn_points[turn][side] for turn in self.turns)
                served[:first] = served[last:] = False
                served[[first, last]] = True
            sides.append(served)
        return RouteLine(self.turns, (sides[0], sides[1]), buses=self.buses, id=self.name)

    def as_service(self, route: Route, problem: RouteProblem) -> LineService:
        """With the mean times of its trips, and as yet without riders."""
        leaving, minutes, loads = [], [], []
        for side, trips in enumerate(self.trips):
            street = route.directions[side].street.corridor
            leaving.append(np.zeros(street.size))
            loads.append(np.zeros(street.size - 1))
            if trips:
                times = np.mean([trip.stop_minutes for trip in trips], axis=0)
                leaving[-1][self.served(route, side)] = times
                minutes.append(float(times[-1]))
            else:
                first, last = problem.span(self.turns, side)
                minutes.append(float(street.run[first:last].sum()))
        out, back = (np.array([trip.departure for trip in trips]) for trips in self.trips)
        served = self.served(route, OUTBOUND), self.served(route, INBOUND)
        return LineService(
            line=replace(self.as_route_line(route), served=served),
            round_trip=sum(minutes) * (1 + route.layover_share),
            cycle=route.period,
            departures=(out, back),
            leaving=(leaving[OUTBOUND], leaving[INBOUND]),
            run_minutes=(minutes[OUTBOUND], minutes[INBOUND]),
            boardings=(0.0, 0.0),
            loads=(loads[OUTBOUND], loads[INBOUND]),
            places=max(trip.places for trips in self.trips for trip in trips),
            actual_headways=tuple(mean_headway(trips, route.period) for trips in self.trips),
        )


def lines_of(route: Route, today: Schedule, buses: int | None = None) -> list[TodayLine]:
    """Of the period's trips that are not fixed, the line with the most buses first. They share
    these `buses`, or else the usual ones."""
    ends: dict[tuple[str, tuple[int, int]], tuple[list[list[Trip]], ...]] = defaultdict(
        lambda: ([], [])
    )
    trips = Schedule.of(trip for trip in today.leaving_in(route.period) if not trip.is_fixed)
    for pattern in sorted(trips.by_pattern, key=lambda pattern: -len(pattern.stops)):
        sides = ends[pattern.line, _nearest_turns(route, pattern)]
        sides[pattern.direction].append(trips.by_pattern[pattern])
    lines = [
        TodayLine(name, turns, (out or [], back or []), buses=0)
        for (name, turns), sides in ends.items()
        for out, back in zip_longest(*sides)
    ]
    lines = _with_returns_paired(lines)
    shares = apportioned(buses or usual_buses(route, today), [line.minutes for line in lines])
    lines = [line._replace(buses=share) for line, share in zip(lines, shares, strict=True)]
    return sorted(lines, key=lambda line: -line.buses)


def line_trips(lines: Sequence[TodayLine]) -> list[LineTrip]:
    """With their blocks numbered in the order of their first trips."""
    trips = [(trip, n) for n, line in enumerate(lines) for own in line.trips for trip in own]
    buses: dict[str, int] = {}
    return [
        LineTrip(
            departure=trip.departure,
            direction=trip.pattern.direction,
            line=line,
            bus=buses.setdefault(trip.block, len(buses)),
            id=trip.id,
        )
        for trip, line in sorted(trips, key=lambda pair: pair[0].departure)
    ]


def least_buses(route: Route, today: Schedule) -> int:
    """The fewest that the time of its lines, with their layover, shows the route to have. As they
    are timed, the trips may need more, but without blocks nobody knows where those come from."""
    trips = Schedule.of(trip for trip in today.leaving_in(route.period) if not trip.is_fixed)
    buses = sum(
        float(np.mean([trip.run_minutes for trip in own]))
        / max(mean_headway(own, route.period), 1e-9)
        for own in trips.by_pattern.values()
    )
    share_running = max(float((buses_in_use(route, today, with_fixed=False) > 0).mean()), 0.1)
    needed = math.ceil(buses * (1 + route.layover_share) / share_running - 1e-6)
    return max(min(needed, usual_buses(route, today)), 1)


def mean_headway(trips: Sequence[Trip], period: float) -> float:
    """Of one pattern's trips in the period: their mean gap, unless they fill only a part of it."""
    if not trips:
        return np.inf
    span = trips[-1].departure - trips[0].departure
    if len(trips) > 1 and span / (len(trips) - 1) * (len(trips) + 1) >= period:
        return span / (len(trips) - 1)
    return period / len(trips)


def fixed_as_other_routes(route: Route, today: Schedule) -> tuple[OtherRoute, ...]:
    """The period's trips that no design may replace, as a search for lines sees them."""
    fixed = [trip for trip in today.leaving_in(route.period) if trip.is_fixed]
    return as_other_routes(route, fixed, MOST_FIXED_PATTERNS)


def as_other_routes(
    route: Route, trips: Sequence[Trip], most: int, *, spread_over: float | None = None
) -> tuple[OtherRoute, ...]:
    """The commonest patterns of these trips, as far as they call on the street. This is how the
    formulas see trips whose times they cannot change. They are the period's trips, unless they are
    to be `spread_over` so many other minutes."""
    others = []
    for own in sorted(Schedule.of(trips).by_pattern.values(), key=lambda own: -len(own)):
        pattern, direction = own[0].pattern, route.directions[own[0].pattern.direction]
        on_street = direction.on_street[list(pattern.stops)]
        if on_street.sum() >= 2:
            minutes = np.mean([trip.stop_minutes for trip in own], axis=0)[on_street]
            headway = spread_over / len(own) if spread_over else mean_headway(own, route.period)
            other = OtherRoute(
                id=pattern.line,
                direction=pattern.direction,
                served=np.isin(direction.street_stops, pattern.stops),
                minutes=minutes - minutes[0],
                headway=max(headway, 0.1),
                places=1e15,  # a design is not to blame for how full they are
            )
            others.append(other)
    return tuple(others[:most])


def _with_returns_paired(lines: list[TodayLine]) -> list[TodayLine]:
    """Some agencies give each direction a route of its own."""
    inbound_only = [line for line in lines if not line.trips[OUTBOUND]]
    paired = []
    for line in (line for line in lines if line.trips[OUTBOUND]):
        returns = [n for n, each in enumerate(inbound_only) if each.turns == line.turns]
        if returns and not line.trips[INBOUND]:
            back = inbound_only.pop(returns[0])
            trips = line.trips[OUTBOUND], back.trips[INBOUND]
            line = line._replace(name=f"{line.name}/{back.name}"[:190], trips=trips)
        paired.append(line)
    return paired + inbound_only


def _nearest_turns(route: Route, pattern: Pattern) -> tuple[int, int]:
    side = pattern.direction
    stops = route.directions[side].street_stops[[turn[side] for turn in route.turn_points]]
    near, far = sorted(int(np.abs(stops - pattern.stops[end]).argmin()) for end in (0, -1))
    if near == far:
        return (near, near + 1) if near + 1 < len(stops) else (near - 1, near)
    return near, far


def apportioned(buses: int, weights: Sequence[float]) -> list[int]:
    """By Webster's method, with at least one for each if there are that many."""
    shares = [int(len(weights) <= buses)] * len(weights)
    for _ in range(buses - sum(shares) if weights else 0):
        shares[max(range(len(weights)), key=lambda n: weights[n] / (shares[n] + 0.5))] += 1
    return shares
