"""A design's trips in the place of today's, among the trips that stay."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

from limitedstop_service.design.trips import LineTrip, as_scheduled, trips_between
from limitedstop_service.model import changes
from limitedstop_service.model.blocks import Block, Deadheads, joined, unused_names, usual_buses
from limitedstop_service.model.budget import Budget
from limitedstop_service.model.lines import Design, RouteProblem
from limitedstop_service.model.route import Route
from limitedstop_service.model.schedule import Schedule, Trip

_EDGE_TRIPS = 3  # that are tried at each edge of the period, in each direction
_FRUITLESS_DROPS = 4  # of trips whose loss saves no bus by itself


class Splice(NamedTuple):
    trips: list[LineTrip]  # the design's own, with its deadheads
    schedule: Schedule  # with those that stay, and blocks that join the two
    extra_buses: int  # over today's, at the peak


class Splicer:
    """The trips that leave in the period are replaced, but for those that are fixed. Where the
    day's service begins or ends in the period, its first or last trip stays too, and no new trip
    runs beyond it."""

    def __init__(self, route: Route, problem: RouteProblem, today: Schedule) -> None:
        self._route, self._problem, self._today = route, problem, today
        self._deadheads = Deadheads(route)
        self._bounds = [self._ends_of_the_day(side) for side in (0, 1)]
        self.replaced = [trip for trip in today.leaving_in(route.period) if self._gives_way(trip)]
        gone = {trip.id for trip in self.replaced}
        self._pieces = [
            list(piece)
            for block in today.blocks
            for is_gone, piece in groupby(block, key=lambda trip: trip.id in gone)
            if not is_gone
        ]
        start, end = self._span = changes.near_the_period(route, today)
        self._halves = (start, route.period / 2), (route.period / 2, end)
        self._buses = changes.buses_needed(route, today.blocks, self._span, self._deadheads)
        self._usual_buses = usual_buses(route, today)

    def shifted(self, design: Design, minutes: float) -> Splice:
        """With all of the design's departures so many minutes later."""
        services = tuple(
            replace(each, departures=(each.departures[0] + minutes, each.departures[1] + minutes))
            for each in design.services
        )
        trips = trips_between(replace(design, services=services), 0, self._route.period)
        return self.with_trips(design, trips)

    def with_trips(self, design: Design, trips: Iterable[LineTrip]) -> Splice:
        """With those of the design's trips that keep within the day's service."""
        inside = [trip for trip in sorted(trips) if self._is_in_bounds(design, trip)]
        return self._splice(design, inside)

    def is_short_at_the_start(self, design: Design, splice: Splice) -> bool:
        """Whether it needs a further bus in the first half of the period."""
        return self._extra_buses(design, splice.schedule, self._halves[0]) > 0

    def trimmed(
        self,
        design: Design,
        splice: Splice,
        cost_of: Callable[[Schedule], float],
        budget: Budget,
        *,
        is_thorough: bool = False,
        longest_gaps: Sequence[float] | None = None,
    ) -> Splice | None:
        """Without as many first or last trips of its buses as it takes to need no further bus.

        When the period begins, today's buses may be at the other end of the route from where the
        design wants them, and when it ends the design's may be. None if that is not the cause.
        If it `is_thorough`, a bus can lose its only trip, and where no one trip is the cause, the
        one that ends last goes all the same. `longest_gaps` has each line's, if the rules do not
        tell it from the design.
        """
        shortage = self._shortage(design, splice)
        patience = _FRUITLESS_DROPS if is_thorough else 0
        rules = self._problem.rules
        longest = longest_gaps or [rules.longest_headway(each.line) for each in design.services]
        while splice.extra_buses and not budget.exhausted():
            drops = [
                dropped
                for dropped in _edge_trips(splice.trips, may_idle_buses=is_thorough)
                if all(self._may_drop(splice.trips, t, longest[t.line]) for t in dropped if t.id)
            ]
            without = [
                self._splice(design, [trip for trip in splice.trips if trip not in dropped])
                for dropped in drops
            ]
            options = [(self._shortage(design, each), each) for each in without]
            if better := [option for option in options if option[0] < shortage]:
                shortage, splice = min(better, key=lambda pair: cost_of(pair[1].schedule))
            elif drops and patience:
                ends = [max(map(_latest_known_time, dropped)) for dropped in drops]
                shortage, splice = options[ends.index(max(ends))]
                patience -= 1
            else:
                return None
        return None if splice.extra_buses else splice

    def _may_drop(self, trips: list[LineTrip], dropped: LineTrip, longest: float) -> bool:
        """Its line keeps a trip that way, and no gap in the period is over the `longest`."""
        times = [
            trip.departure
            for trip in trips
            if (trip.line, trip.direction) == (dropped.line, dropped.direction) and trip != dropped
        ]
        before = max((time for time in times if time <= dropped.departure), default=0.0)
        after = min((t for t in times if t > dropped.departure), default=self._route.period)
        return bool(times) and after - before <= longest

    def _splice(self, design: Design, trips: list[LineTrip]) -> Splice:
        names = unused_names("design", (trip.id for trip in self._today.trips))
        trips = [
            trip._replace(id=next(names))
            if design.services[trip.line].line.served[trip.direction].any()
            else trip
            for trip in trips
        ]
        new = Schedule.of(as_scheduled(self._route, self._problem, design, trips))
        schedule = self._today.with_trips(self._joined(new))
        return Splice(trips, schedule, self._extra_buses(design, schedule, self._span))

    def _extra_buses(self, design: Design, schedule: Schedule, span: tuple[float, float]) -> int:
        """Those that the design was given beyond today's are not extra."""
        given = max(sum(each.line.buses for each in design.services) - self._usual_buses, 0)
        needed = changes.buses_needed(self._route, schedule.blocks, span, self._deadheads)
        return max(needed - self._buses - given, 0)

    def _shortage(self, design: Design, splice: Splice) -> int:
        """Each half counts apart too: a bus that is saved at one edge shows in no total."""
        halves = (self._extra_buses(design, splice.schedule, half) for half in self._halves)
        return splice.extra_buses + sum(halves)

    def _ends_of_the_day(self, side: int) -> tuple[float, float]:
        """On the running clock: the starts of the day's first local and of its last. Each is
        infinite unless the day begins, or ends, in the period."""
        route = self._route
        trips = [t for t in self._today.trips if t.pattern.direction == side and not t.is_fixed]
        inside = [trip for trip in trips if 0 <= trip.departure < route.period]
        most_stops = max((len(trip.pattern.stops) for trip in inside), default=0)
        locals_ = [trip for trip in inside if len(trip.pattern.stops) == most_stops]
        earliest, latest = float("-inf"), float("inf")
        if locals_ and trips[0].departure >= 0:
            earliest = route.start_of(locals_[0])
        if locals_ and trips[-1].departure < route.period:
            latest = route.start_of(locals_[-1])
        return earliest, latest

    def _gives_way(self, trip: Trip) -> bool:
        earliest, latest = self._bounds[trip.pattern.direction]
        return not trip.is_fixed and earliest < self._route.start_of(trip) < latest

    def _is_in_bounds(self, design: Design, trip: LineTrip) -> bool:
        """By half of the design's mean gap, so that it does not run with the day's first bus."""
        direction, line = self._route.directions[trip.direction], design.services[trip.line].line
        first_stop = direction.street_stops[self._problem.span(line.turns, trip.direction)[0]]
        start = trip.departure - direction.running_clock[first_stop]
        margin = 0.5 / sum(1 / service.headway for service in design.services)
        earliest, latest = self._bounds[trip.direction]
        return bool(earliest + margin <= start <= latest - margin)

    def _joined(self, new: Schedule) -> Iterator[Trip]:
        """Each of the design's buses takes over from a block of today, and hands back to one."""
        new_ids = {trip.id for trip in new.trips}
        near = [piece for piece in self._pieces if changes.is_within(piece, self._span)]
        blocks = [piece for piece in self._pieces if not changes.is_within(piece, self._span)]
        for block in joined(self._route, near + new.blocks, self._deadheads):
            blocks += _cut_between_strangers(block, new_ids)
        fresh, taken = unused_names("design", (t.block for t in self._today.trips)), set[str]()
        for block in sorted(blocks, key=lambda block: block[0].departure):
            old_names = (t.block for t in block if t.id not in new_ids and t.block not in taken)
            name = next(old_names, None) or next(fresh)
            taken.add(name)
            yield from (trip._replace(block=name) for trip in block)


def _edge_trips(trips: list[LineTrip], *, may_idle_buses: bool) -> Iterator[list[LineTrip]]:
    """In each direction, the earliest that are a bus's first and the latest that are its last, each
    with the deadhead that would be left without a purpose."""
    by_bus: dict[int, list[LineTrip]] = {}
    for trip in trips:
        by_bus.setdefault(trip.bus, []).append(trip)
    for step in (1, -1):
        ends = []
        for own in (each[::step] for each in by_bus.values()):
            carrying = [number for number, trip in enumerate(own) if trip.id]
            if len(carrying) > 1:
                ends.append((own[carrying[0]], own[: carrying[1]]))
            elif carrying and may_idle_buses:
                ends.append((own[carrying[0]], own))
        ends.sort(key=lambda end: end[0].departure if step > 0 else -_latest_known_time(end[0]))
        for side in (0, 1):
            yield from [dropped for trip, dropped in ends if trip.direction == side][:_EDGE_TRIPS]


def _latest_known_time(trip: LineTrip) -> float:
    """Its arrival if it has times of its own: a slow trip keeps its bus longest."""
    return trip.departure + max(trip.stop_minutes, default=0.0)


def _cut_between_strangers(block: Block, new_ids: set[str]) -> list[Block]:
    """Two blocks of today are not made one merely because one bus could work both."""
    parts = [block[:1]]
    for trip in block[1:]:
        before = parts[-1][-1]
        if new_ids.isdisjoint((before.id, trip.id)) and before.block != trip.block:
            parts.append([])
        parts[-1].append(trip)
    return parts
