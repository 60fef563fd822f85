"""A service's trips and blocks for the whole day, within its buses and its hours."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from limitedstop_service.model.arrays import Floats
from limitedstop_service.model.blocks import unused_names
from limitedstop_service.model.budget import Budget, OutOfTimeError
from limitedstop_service.model.day_blocks import BusUse, DayBlocks
from limitedstop_service.model.lines import RouteLine, RouteProblem
from limitedstop_service.model.recommendation import Obstacle
from limitedstop_service.model.schedule import Pattern, Schedule, Trip
from limitedstop_service.recommend.whole_day.dispatching import Dispatcher, Gap, Piece, gaps_between
from limitedstop_service.recommend.whole_day.frequencies import Day, DayService, Frequencies, Start
from limitedstop_service.recommend.whole_day.frequent import first_and_last_trips
from limitedstop_service.recommend.whole_day.tuning import DAY
from limitedstop_service.recommend.whole_route.timing import HALF_MINUTES_UNDER

_ROUNDING = 1e-6  # minutes
_PAUSE = 2.5  # longest headways, after which a line's next trip starts a new run


class DayTimetable(NamedTuple):
    schedule: Schedule
    use: BusUse
    obstacle: Obstacle | None


def obstacle_to(use: BusUse, allowed: BusUse) -> Obstacle | None:
    if use.buses > allowed.buses:
        return Obstacle.FLEET
    more_running = use.running_minutes - allowed.running_minutes
    more_hours = max(more_running, use.bus_minutes - allowed.bus_minutes)
    return Obstacle.HOURS if more_hours > _ROUNDING else None


class Timetabler:
    """For one service. `revised` has today's lines that go on with other stops, by the numbers of
    the service's lines that they become."""

    def __init__(
        self,
        day: Day,
        problem: RouteProblem,
        today: Schedule,
        blocks: DayBlocks,
        service: DayService,
        revised: dict[int, RouteLine],
    ) -> None:
        self._day, self._route, self._problem = day, day.route, problem
        self._today, self._blocks, self._service = today, blocks, service
        self._stretches = () if service.keeps_departures else day.stretches
        gone = {trip.id for stretch in self._stretches for trip in stretch.replaced}
        staying = {trip.id: trip for trip in today.trips if trip.id not in gone}
        self._frequencies = Frequencies(day, problem, service, blocks.pieces(staying))
        self._patterns = {
            (number, side): Pattern(line.id, side, tuple(direction.street_stops[calls].tolist()))
            for number, line in enumerate(service.candidate.lines)
            for side, direction in enumerate(self._route.directions)
            if (calls := service.candidate.calls(line, side)).any()
        }
        self._closed = service.choices[0].timed.closed_stops(self._route)
        self._staying = {
            trip.id: trip for trip in self._with_the_days_stops(list(staying.values()), revised)
        }

    def within(self, allowed: BusUse, budget: Budget) -> DayTimetable:
        """With as many trips as fit. If none do, it is the first that was tried, with its obstacle.
        Raises OutOfTimeError."""
        if not self._stretches:
            return self._judged(self._today.with_trips(self._staying.values()), allowed)
        left = allowed.running_minutes - sum(t.run_minutes for t in self._staying.values())
        trip_minutes = float(self._frequencies.runs[0][0].mean())
        wanted, margin, first, tried = left + trip_minutes, DAY.first_margin, None, set()
        for _ in range(4 * DAY.most_fittings):
            if limit := budget.exhausted():
                raise OutOfTimeError(limit)
            starts = self._frequencies.starts(wanted, allowed.buses - margin)
            trips, grid = self._trips_at(starts)
            running = sum(trip.run_minutes for trip in trips)
            key = tuple(round(start.time) for start in starts)
            if running > left + _ROUNDING or key in tried:
                wanted -= max(running - left, trip_minutes) / 3
                continue
            tried.add(key)
            timetable = self._dispatched(starts, trips, grid, allowed, budget)
            first = first or timetable
            if timetable.obstacle is None:
                return timetable
            if len(tried) == DAY.most_fittings:
                break
            if timetable.obstacle is Obstacle.HOURS:
                excess = timetable.use.bus_minutes - allowed.bus_minutes
                wanted = min(wanted, running) - max(excess, trip_minutes) / 2
            else:
                margin += DAY.margin_step
        return first or self._dispatched(starts, trips, grid, allowed, budget)

    def _dispatched(
        self,
        starts: Sequence[Start],
        trips: Sequence[Trip],
        grid: float,
        allowed: BusUse,
        budget: Budget,
    ) -> DayTimetable:
        """The first way of dealing the trips out that fits; or else the one that comes nearest."""
        staying = self._blocks.pieces(self._staying)
        gaps = list(self._gaps(starts, staying))
        headways = {n: gap.minutes for gap in gaps for n in (gap.earlier, gap.later)}
        pieces = [Piece([t], max(headways.get(n, 1.0), grid)) for n, t in enumerate(trips)]
        dispatcher = Dispatcher(
            [*pieces, *map(Piece, staying)],
            gaps,
            self._blocks.deadheads,
            layover_share=self._route.layover_share,
            grid=grid,
            budget=budget,
        )

        def at(times: Floats) -> DayTimetable:
            new = [
                [t._replace(departure=time)] for t, time in zip(trips, times.tolist(), strict=False)
            ]
            return self._judged(self._blocks.schedule_of([*new, *staying]), allowed)

        tried = []
        for tolerance in DAY.tolerances:
            if (times := dispatcher.departures(allowed.buses, tolerance)) is not None:
                tried.append(at(times))
                if tried[-1].obstacle is None:
                    return tried[-1]
        if tried:
            return min(tried, key=lambda each: (each.use.buses, each.use.bus_minutes))
        as_they_are = at(np.round(np.array([trip.departure for trip in trips]) / grid) * grid)
        if as_they_are.obstacle is None and any(gap.longest < np.inf for gap in gaps):
            return as_they_are._replace(obstacle=Obstacle.HEADWAY)
        return as_they_are

    def _judged(self, schedule: Schedule, allowed: BusUse) -> DayTimetable:
        closed = self._closed
        if any(self._today.closed_stops):
            closed = tuple(map(frozenset.union, closed, self._today.closed_stops))
        use = self._blocks.use_of(schedule)
        return DayTimetable(replace(schedule, closed_stops=closed), use, obstacle_to(use, allowed))

    def _gaps(self, starts: Sequence[Start], staying: Sequence[Sequence[Trip]]) -> Iterator[Gap]:
        """New trips are numbered as their starts, and the pieces that stay after them."""
        route, rules = self._route, self._problem.rules
        numbers = {t.id: len(starts) + n for n, piece in enumerate(staying) for t in piece}
        for stretch in self._stretches:
            first, last = (route.start_of(trip) for trip in (stretch.first, stretch.last))
            own = [
                number
                for number, start in enumerate(starts)
                if (start.line, start.side) == (0, stretch.side) and first < start.time < last
            ]
            yield from gaps_between(
                [numbers[stretch.first.id], *own, numbers[stretch.last.id]],
                [first, *(starts[number].time for number in own), last],
                min(rules.max_headway, rules.max_local_headway),
            )
        for line, side in (key for key in self._patterns if key[0]):
            own = [n for n, start in enumerate(starts) if (start.line, start.side) == (line, side)]
            gaps = gaps_between(own, [starts[number].time for number in own], rules.max_headway)
            yield from (gap for gap in gaps if gap.minutes < _PAUSE * DAY.longest_headway)

    def _trips_at(self, starts: Sequence[Start]) -> tuple[list[Trip], float]:
        """Their departures are not yet rounded to the step of the clock, which is returned too."""
        gaps = np.diff([start.time for start in starts if start.line == 0])
        grid = 0.5 if gaps[gaps > 0].min(initial=np.inf) < HALF_MINUTES_UNDER else 1.0
        taken = [*(trip.id for trip in self._today.trips), *(d.id for d in self._today.duties)]
        bus = self._route.fleet[0]
        trips = [
            Trip(
                pattern=self._patterns[start.line, start.side],
                departure=start.time + self._frequencies.joining(start.line, start.side),
                stop_minutes=self._stop_minutes(start, grid),
                places=bus.places,
                id=trip_id,
                bus_type=bus.id,
            )
            for start, trip_id in zip(starts, unused_names("design", taken), strict=False)
        ]
        return trips, grid

    def _stop_minutes(self, start: Start, grid: float) -> Floats:
        place = self._day.place(start.time)
        choice, _ = self._frequencies.choice_near(start.line, place)
        times = choice.timed.times[choice.lines.index(start.line)][start.side]
        factor = self._frequencies.runs[start.line][start.side][place] / max(times.run, _ROUNDING)
        steps = np.floor(times.stop_minutes * factor / grid + 0.5)
        steps[-1] = max(steps[-1], 1)
        minutes: Floats = steps * grid
        return minutes

    def _with_the_days_stops(
        self, trips: Sequence[Trip], revised: dict[int, RouteLine]
    ) -> Iterator[Trip]:
        """The trips that stay keep their departures, but have the stops of their line."""
        route, at_the_ends = self._route, first_and_last_trips(self._route, self._today)
        successors = {
            (side, tuple(direction.street_stops[line.served[side]].tolist())): number
            for number, line in revised.items()
            for side, direction in enumerate(route.directions)
            if (number, side) in self._patterns
        }
        for trip in trips:
            side, stops = trip.pattern.direction, trip.pattern.stops
            is_kept_whole = trip.id in at_the_ends or not 0 <= trip.departure < route.period
            line = None if is_kept_whole else successors.get((side, stops))
            if trip.is_fixed:
                yield trip
            elif line is not None and self._patterns[line, side].stops != stops:
                minutes = self._stop_minutes(Start(route.start_of(trip), line, side), 1.0)
                yield trip._replace(pattern=self._patterns[line, side], stop_minutes=minutes)
            else:
                yield self._without_closed_stops(trip, keeps_its_times=trip.id in at_the_ends)

    def _without_closed_stops(self, trip: Trip, *, keeps_its_times: bool) -> Trip:
        """Otherwise it is earlier by its share of the whole minutes that the local then saves."""
        side, stops = trip.pattern.direction, np.array(trip.pattern.stops)
        is_closed = np.isin(stops, list(self._closed[side]))
        if not is_closed.any():
            return trip
        number = int(self._day.part_at[self._day.place(self._route.start_of(trip))])
        part, choice = self._day.parts[number], self._service.choices[number]
        saved = part.minutes_saved(choice.timed.candidate, side) / len(self._closed[side])
        saved = 0.0 if keeps_its_times else saved
        minutes = trip.stop_minutes - np.floor(saved * is_closed.cumsum())
        return trip._replace(
            pattern=replace(trip.pattern, stops=tuple(stops[~is_closed].tolist())),
            stop_minutes=np.minimum(
                np.maximum.accumulate(minutes[~is_closed]), trip.stop_minutes[~is_closed]
            ),
        )
