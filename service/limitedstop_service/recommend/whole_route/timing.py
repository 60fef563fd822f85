"""A candidate's timetable: departures that riders can learn, and that keep every bus's layover.

Each line is timed by its own run times, so time that it saves becomes trips. A trip's *allowance*
is its run time with the layover, rounded up: the least time until its bus leaves again.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from limitedstop_service.design.naming import line_names
from limitedstop_service.design.trips import LineTrip, as_scheduled
from limitedstop_service.model.arrays import Floats
from limitedstop_service.model.lines import Design, LineService, RouteLine, RouteProblem
from limitedstop_service.model.route import INBOUND, OUTBOUND, Route
from limitedstop_service.model.schedule import Schedule
from limitedstop_service.recommend.whole_route.candidates import Candidate
from limitedstop_service.recommend.whole_route.stepping import Round, Step, in_turn

# A line whose buses come closer together than this has its times on half minutes.
HALF_MINUTES_UNDER = 3.0
_ROUNDING = 1e-7  # minutes

# The factor on the driving of a trip, from its direction and its start on the running clock.
Pace = Callable[[int, float], float]


class RunTimes(NamedTuple):
    """A line's mean times in one direction, before rounding."""

    stop_minutes: Floats  # as in a trip; an empty run has its two ends
    driving: float  # of its whole run

    @property
    def run(self) -> float:
        return float(self.stop_minutes[-1])

    def scaled(self, factor: float) -> "RunTimes":
        return self._replace(stop_minutes=self.stop_minutes * factor)

    def at_pace(self, pace: float) -> "RunTimes":
        factor = 1 + (pace - 1) * self.driving / max(self.run, _ROUNDING)
        return RunTimes(self.stop_minutes * factor, self.driving * pace)


LineTimes = tuple[RunTimes, RunTimes]


class Clock(NamedTuple):
    """How one line's times are rounded."""

    grid: float  # minutes
    stretch: float  # 1 + the layover share

    def allowance(self, times: RunTimes) -> float:
        return (
            math.ceil(self.stretch * max(times.run, self.grid) / self.grid - _ROUNDING) * self.grid
        )

    def round_trip(self, times: LineTimes) -> float:
        return sum(map(self.allowance, times))

    def nearest(self, time: float) -> float:
        return math.floor(time / self.grid + 0.5 + _ROUNDING) * self.grid

    def published(self, times: RunTimes) -> Floats:
        """The stop times of a trip. Its end is rounded down if the layover would look too short."""
        latest = math.floor(self.allowance(times) / self.stretch / self.grid + _ROUNDING)
        steps = np.minimum(np.floor(times.stop_minutes / self.grid + 0.5), latest)
        steps[-1] = max(steps[-1], 1)
        minutes: Floats = steps * self.grid
        return minutes


class Fit(NamedTuple):
    """How a timetable is moved to fit among today's trips.

    Its quicker buses make more trips than today's, but until the first of them are back, buses come
    only at today's rate. So its clock runs slow at first. No layover gets shorter by that.
    """

    shift: float = 0.0  # minutes by which every trip is later
    delay: float = 0.0  # further minutes, which build up evenly from the period's start
    ramp: float = 1.0  # minutes in which they do

    def moved(self, time: float) -> float:
        time += self.shift
        return time + self.delay * min(max(time / self.ramp, 0.0), 1.0)


_AS_PLANNED = Fit()


class Rhythm(NamedTuple):
    """How one line's buses follow each other."""

    clock: Clock
    buses: int
    headway: float
    first: float  # the outbound departure of its round trip number 0, before rounding
    spare: tuple[float, float]  # minutes beyond the allowance, after each direction's trip


@dataclass(frozen=True, eq=False)
class Timed:
    """A candidate with its times."""

    route: Route
    problem: RouteProblem
    candidate: Candidate
    times: tuple[LineTimes, ...]

    @cached_property
    def rhythms(self) -> tuple[Rhythm, ...]:
        """On whole minutes, but for the lines whose headway on half minutes is short enough."""
        stretch = 1 + self.route.layover_share
        rhythms = self._rhythms_on([Clock(0.5, stretch)] * len(self.times))
        while any(_needs_whole_minutes(rhythm) for rhythm in rhythms):
            clocks = [Clock(1.0, stretch) if _needs_whole_minutes(r) else r.clock for r in rhythms]
            rhythms = self._rhythms_on(clocks)
        return rhythms

    @cached_property
    def design(self) -> Design:
        """Its lines with their published times, and as yet without riders."""
        unnamed = (self._service(n, line) for n, line in enumerate(self.candidate.lines))
        design = replace(Design.without_lines(), services=tuple(unnamed))
        # They are named with their closed stops, without which a local would pass for a limited.
        names, services = line_names(self.problem, design), []
        for service, name in zip(design.services, names, strict=True):
            out, back = (self.candidate.calls(service.line, side) for side in (0, 1))
            line = replace(service.line, served=(out, back), id=name)
            services.append(replace(service, line=line))
        return replace(design, services=tuple(services))

    @property
    def as_it_runs(self) -> Candidate:
        """With the names of its lines and the buses that they get, so that it runs alike again."""
        lines = tuple(
            replace(line, id=service.line.id, buses=service.line.buses)
            for line, service in zip(self.candidate.lines, self.design.services, strict=True)
        )
        clocks = [rhythm.clock for rhythm in self.rhythms]
        takes_turns = self._takes_turns(self._round_trips(clocks))
        return replace(self.candidate, lines=lines, takes_turns=takes_turns, is_split_fixed=True)

    @property
    def longest_gap(self) -> float:
        return max(map(_longest_gap, self.rhythms))

    @property
    def allowed_gaps(self) -> list[float]:
        """Each line's longest, by the rules. A local is still one where stops are closed."""
        return [self.problem.rules.longest_headway(line) for line in self.candidate.lines]

    @property
    def keeps_headway_rules(self) -> bool:
        gaps = zip(self.rhythms, self.allowed_gaps, strict=True)
        return all(_longest_gap(rhythm) <= allowed + _ROUNDING for rhythm, allowed in gaps)

    def keeps_headway_rules_in(self, trips: Sequence[LineTrip]) -> bool:
        """For its trips as they were fitted among others, in the order of their departures."""
        for (line, allowed), side in product(enumerate(self.allowed_gaps), (OUTBOUND, INBOUND)):
            times = [t.departure for t in trips if (t.line, t.direction) == (line, side)]
            if np.diff(times).max(initial=0.0) > allowed + _ROUNDING:
                return False
        return True

    def runs_like(self, other: "Timed") -> bool:
        """For another timing of the same candidate: whether the trips leave at the same times."""
        return self.rhythms == other.rhythms and all(
            rhythm.clock.allowance(own[OUTBOUND]) == rhythm.clock.allowance(others[OUTBOUND])
            for rhythm, own, others in zip(self.rhythms, self.times, other.times, strict=True)
        )

    def trips(
        self, start: float, end: float, *, fit: Fit = _AS_PLANNED, pace: Pace | None = None
    ) -> Iterator[LineTrip]:
        """Those that leave from `start` until `end`. With a `pace`, each has the times and the
        allowance of its own time of day."""
        first_bus = 0
        for number, rhythm in enumerate(self.rhythms):
            for trip in self._trips_of(number, (start, end), fit, pace):
                if start <= trip.departure < end:
                    yield trip._replace(bus=first_bus + trip.bus)
            first_bus += rhythm.buses

    def schedule(self, extent: tuple[float, float]) -> Schedule:
        """It alone, with every trip that starts in `extent` on the running clock."""
        latest_joining = max(each.running_clock[-1] for each in self.route.directions)
        trips = self.trips(extent[0], extent[1] + latest_joining)
        schedule = Schedule.of(as_scheduled(self.route, self.problem, self.design, trips))
        return replace(schedule, has_own_times=True, closed_stops=self.closed_stops(self.route))

    def closed_stops(self, route: Route) -> tuple[frozenset[int], ...]:
        """By their numbers in the directions of this route, which may have side stops."""
        return tuple(
            frozenset(direction.street_stops[closed].tolist())
            for direction, closed in zip(route.directions, self.candidate.closed, strict=True)
        )

    def _trips_of(
        self, number: int, span: tuple[float, float], fit: Fit, pace: Pace | None
    ) -> Iterator[LineTrip]:
        """Each bus goes round at an exact time, and leaves at the nearest step of the clock.
        Allowances are whole steps, so that rounding never shortens a layover."""
        rhythm, line, times = self.rhythms[number], self.candidate.lines[number], self.times[number]
        clock = rhythm.clock

        def times_at(side: int, time: float) -> RunTimes:
            if pace is None:
                return times[side]
            return times[side].at_pace(pace(side, time - self._joining(line, side)))

        early = times_at(OUTBOUND, -math.inf), times_at(INBOUND, -math.inf)
        cycle = clock.round_trip(early) + sum(rhythm.spare)
        laps = math.floor((span[0] - rhythm.first - fit.shift) / cycle) - 1
        for bus in range(rhythm.buses):
            time, side = rhythm.first + (laps + bus / rhythm.buses) * cycle, OUTBOUND
            while (departure := clock.nearest(fit.moved(time))) < span[1]:
                own = times_at(side, departure)
                minutes = () if pace is None else tuple(clock.published(own).tolist())
                yield LineTrip(departure, side, line=number, bus=bus, stop_minutes=minutes)
                time, side = time + clock.allowance(own) + rhythm.spare[side], 1 - side

    def _rhythms_on(self, clocks: Sequence[Clock]) -> tuple[Rhythm, ...]:
        round_trips, rhythms = self._round_trips(clocks), []
        for number, step in enumerate(self._steps(clocks, round_trips)):
            spare = max(step.buses * step.headway - round_trips[number] - step.far_wait, 0.0)
            rhythms.append(
                Rhythm(
                    clock=clocks[number],
                    buses=step.buses,
                    headway=step.headway,
                    first=self._joining(self.candidate.lines[number], OUTBOUND) + step.offset,
                    spare=(step.far_wait, spare),
                )
            )
        return tuple(rhythms)

    def _round_trips(self, clocks: Sequence[Clock]) -> list[float]:
        return [clock.round_trip(own) for clock, own in zip(clocks, self.times, strict=True)]

    def _headways(self, round_trips: Sequence[float]) -> list[float]:
        """If each line keeps its own buses."""
        lines = self.candidate.lines
        return [minutes / line.buses for minutes, line in zip(round_trips, lines, strict=True)]

    def _takes_turns(self, round_trips: Sequence[float]) -> bool:
        """Lines that drift past each other less than once in the period would gain by a lucky phase
        that does not last."""
        candidate, headways = self.candidate, self._headways(round_trips)
        drifts_slowly = (1 / min(headways) - 1 / max(headways)) * self.route.period < 1
        must_take_turns = drifts_slowly and len(headways) > 1 and not candidate.is_split_fixed
        return candidate.takes_turns or must_take_turns

    def _steps(self, clocks: Sequence[Clock], round_trips: Sequence[float]) -> list[Step]:
        candidate, lines = self.candidate, self.candidate.lines
        phases = [2 * candidate.phase * number / len(lines) for number in range(len(lines))]
        headways = self._headways(round_trips)
        if not self._takes_turns(round_trips):
            return [
                Step(line.buses, headway, offset=phase * min(headways[0], headway), far_wait=0.0)
                for line, headway, phase in zip(lines, headways, phases, strict=True)
            ]
        rounds = []
        for number, line in enumerate(lines):
            turn = clocks[number].allowance(self.times[number][OUTBOUND])
            turn += self._joining(line, OUTBOUND) - self._joining(line, INBOUND)
            rounds.append(Round(round_trips[number], turn))
        return in_turn(rounds, candidate.buses, phases, both_ways=candidate.turns_both_ways)

    def _joining(self, line: RouteLine, side: int) -> float:
        first_stop = self.problem.span(line.turns, side)[0]
        return float(self.route.directions[side].running_clock[first_stop])

    def _service(self, number: int, line: RouteLine) -> LineService:
        rhythm, leaving, runs = self.rhythms[number], [], []
        for side, times in enumerate(self.times[number]):
            calls, minutes = self.candidate.calls(line, side), rhythm.clock.published(times)
            leaving.append(np.zeros(len(calls)))
            if calls.any():
                leaving[side][calls] = minutes
            runs.append(float(minutes[-1]))
        turn = rhythm.clock.allowance(self.times[number][OUTBOUND]) + rhythm.spare[OUTBOUND]
        kinds = self.problem.fleet[line.bus_type : line.bus_type + 1] or self.problem.fleet
        weights = [max(kind.buses, _ROUNDING) for kind in kinds]
        return LineService(
            line=replace(line, buses=rhythm.buses),
            round_trip=rhythm.clock.round_trip(self.times[number]),
            cycle=rhythm.headway,
            departures=(np.array([rhythm.first]), np.array([rhythm.first + turn])),
            leaving=(leaving[OUTBOUND], leaving[INBOUND]),
            run_minutes=(runs[OUTBOUND], runs[INBOUND]),
            boardings=(0.0, 0.0),
            loads=(np.zeros(len(leaving[OUTBOUND]) - 1), np.zeros(len(leaving[INBOUND]) - 1)),
            places=float(np.average([kind.places for kind in kinds], weights=weights)),
        )


def _needs_whole_minutes(rhythm: Rhythm) -> bool:
    return rhythm.clock.grid < 1 and rhythm.headway >= HALF_MINUTES_UNDER


def _longest_gap(rhythm: Rhythm) -> float:
    return math.ceil(rhythm.headway / rhythm.clock.grid - _ROUNDING) * rhythm.clock.grid
