"""The services that reach the last comparison, with the very trips that would be handed over."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from limitedstop_service.design import today as todays
from limitedstop_service.design.splicing import Splice, Splicer
from limitedstop_service.design.trips import LineTrip
from limitedstop_service.model.arrays import Floats
from limitedstop_service.model.budget import Budget
from limitedstop_service.model.lines import Design, RouteLine, RouteProblem
from limitedstop_service.model.recommendation import Change
from limitedstop_service.model.route import Route
from limitedstop_service.model.schedule import Schedule
from limitedstop_service.recommend.whole_route.evening import evened
from limitedstop_service.recommend.whole_route.timing import Fit, Timed
from limitedstop_service.recommend.whole_route.tuning import EFFORT
from limitedstop_service.simulation.layout import RunningTimes

_PACE_SAMPLES = 9  # over the minutes on either side of a trip, whose mean pace it gets
_PACE_MINUTES = 15.0
_ROUNDING = 1 + 1e-8


@dataclass(frozen=True, eq=False)
class Finalist:
    change: Change
    design: Design  # its lines, as yet without riders
    trips: list[LineTrip]  # of the period
    is_allowed: bool  # by the fleet and the rules
    timed: Timed | None = None  # unless they are today's own trips
    among_today: Schedule | None = None  # with today's schedule: its trips and those that stay

    @staticmethod
    def of_lines(timed: Timed, change: Change, *, is_allowed: bool = True) -> "Finalist":
        """Of a route without a schedule."""
        trips = sorted(timed.trips(0, timed.route.period))
        return Finalist(change, timed.design, trips, is_allowed, timed=timed)

    def schedule(self, extent: tuple[float, float]) -> Schedule:
        """For a simulation that covers `extent` on the running clock."""
        if self.among_today is not None:
            return self.among_today
        assert self.timed is not None
        return self.timed.schedule(extent)


def allows_today(
    problem: RouteProblem, lines: Sequence[RouteLine], headways: Sequence[float]
) -> bool:
    """By the rules that the request states. The defaults only limit what is new."""
    rules = problem.rules
    return (
        (len(lines) <= rules.max_lines or not rules.is_max_lines_given)
        and all(map(problem.allows, lines))
        and all(
            headway <= rules.longest_headway(line) * _ROUNDING
            for line, headway in zip(lines, headways, strict=True)
        )
    )


class AmongToday:
    """Finalists of a route with a schedule. `times` are the street's, by time of day."""

    def __init__(
        self, route: Route, problem: RouteProblem, today: Schedule, times: Sequence[RunningTimes]
    ) -> None:
        self._route, self._problem, self._today, self._times = route, problem, today, times
        self._splicer = Splicer(route, problem, today)
        moments = np.linspace(0, route.period, 4 * _PACE_SAMPLES)
        self._mean_paces = [float(np.interp(moments, t.starts, t.paces).mean()) for t in times]

    @property
    def mean_times(self) -> list[RunningTimes]:
        """Of the period, for a search among lines that repeat."""
        return [
            RunningTimes(scale=times.scale, paces=(pace,))
            for times, pace in zip(self._times, self._mean_paces, strict=True)
        ]

    def unchanged(self) -> Finalist:
        return self._of_own_trips(self._today, Change.NONE)

    def with_even_times(self) -> Iterator[Finalist]:
        """With each line's gaps evened, and with those between all buses."""
        route, today, movable = self._route, self._today, self._splicer.replaced
        schedules = [evened(route, today, movable, lambda trip: trip.pattern)]
        if len({trip.pattern for trip in movable}) > len(route.directions):
            schedules.append(evened(route, today, movable, lambda trip: trip.pattern.direction))
        return (self._of_own_trips(each, Change.EVEN_TIMES) for each in schedules if each)

    def spliced(self, timed: Timed, change: Change, budget: Budget) -> Finalist:
        """In the place of today's trips, so that the gaps are evenest without a further bus. One
        shift in time is tried whatever the budget."""
        design, longest = timed.design, math.ceil(timed.longest_gap)
        shifts = sorted({longest * step // EFFORT.shifts for step in range(EFFORT.shifts)})
        closed = timed.closed_stops(self._route)

        def waiting(schedule: Schedule) -> float:
            return _waiting(self._route, schedule, closed)

        def merit(splice: Splice) -> tuple[int, float]:
            return splice.extra_buses, round(waiting(splice.schedule), 6)

        by_shift: dict[int, Splice] = {}
        for shift in shifts:
            if by_shift and budget.exhausted():
                break
            by_shift[shift] = self._splice(timed, Fit(shift))
        tried = sorted(by_shift.values(), key=merit)
        if tried[0].extra_buses:
            shifts = sorted(by_shift, key=lambda shift: merit(by_shift[shift]))
            for shift in shifts[: EFFORT.eased_shifts]:
                tried += self._eased(timed, shift, budget)
            tried.sort(key=merit)
        for splice in tried[: EFFORT.trimmed_splices] if tried[0].extra_buses else ():
            trimmed = self._splicer.trimmed(design, splice, waiting, budget, is_thorough=True)
            tried += filter(None, [trimmed])
        best = min(tried, key=merit)
        if any(self._today.closed_stops):
            closed = tuple(map(frozenset.union, closed, self._today.closed_stops))
        return Finalist(
            change=change,
            design=design,
            trips=best.trips,
            is_allowed=not best.extra_buses and timed.keeps_headway_rules,
            timed=timed,
            among_today=replace(best.schedule, closed_stops=closed),
        )

    def _splice(self, timed: Timed, fit: Fit) -> Splice:
        trips = timed.trips(0, self._route.period, fit=fit, pace=self._pace)
        return self._splicer.with_trips(timed.design, trips)

    def _eased(self, timed: Timed, shift: float, budget: Budget) -> Iterator[Splice]:
        """With longer and longer delays, built up until its first buses are back, or over the whole
        period. A few more than its start needs are tried, as each ends the period differently."""
        gap = 1 / sum(1 / rhythm.headway for rhythm in timed.rhythms)
        quickest = min(rhythm.buses * rhythm.headway for rhythm in timed.rhythms) / 2
        for ramp in sorted({min(quickest, self._route.period), self._route.period}):
            enough = 0
            for gaps in EFFORT.easing_gaps:
                fit = Fit(shift, delay=gaps * gap, ramp=ramp)
                if budget.exhausted() or fit.delay > EFFORT.most_easing * ramp:
                    break
                splice = self._splice(timed, fit)
                if not self._keeps_headway_rules(timed.design, splice.trips):
                    break
                yield splice
                enough += not self._splicer.is_short_at_the_start(timed.design, splice)
                if not splice.extra_buses or enough == EFFORT.ample_easings:
                    break

    def _keeps_headway_rules(self, design: Design, trips: Sequence[LineTrip]) -> bool:
        for (number, service), side in product(enumerate(design.services), (0, 1)):
            times = [t.departure for t in trips if (t.line, t.direction) == (number, side)]
            longest = self._problem.rules.longest_headway(service.line) * _ROUNDING
            if np.diff(times).max(initial=0.0) > longest:
                return False
        return True

    def _pace(self, side: int, start: float) -> float:
        """Against the period's mean. It is smoothed, since a feed's times jump from trip to trip.
        Trips outside the period are only there to space those in it, and have its edge's pace."""
        middle, times = min(max(start, 0.0), self._route.period), self._times[side]
        moments = np.linspace(middle - _PACE_MINUTES, middle + _PACE_MINUTES, _PACE_SAMPLES)
        pace = float(np.interp(moments, times.starts, times.paces).mean())
        return pace / max(self._mean_paces[side], 1e-9)

    def _of_own_trips(self, schedule: Schedule, change: Change) -> Finalist:
        route, problem = self._route, self._problem
        lines = todays.lines_of(route, schedule)
        services = tuple(line.as_service(route, problem) for line in lines)
        headways = [max(h for h in service.headways if h < math.inf) for service in services]
        fleet = sum(kind.buses for kind in problem.fleet)
        return Finalist(
            change=change,
            design=replace(Design.without_lines(), services=services),
            trips=todays.line_trips(lines),
            is_allowed=todays.least_buses(route, self._today) <= fleet
            and allows_today(problem, [line.as_route_line(route) for line in lines], headways),
            among_today=schedule,
        )


def _waiting(route: Route, schedule: Schedule, closed: Sequence[frozenset[int]]) -> float:
    """A quick measure of how two sets of trips join: the squared gaps at each stop that stays open,
    weighted by its boardings."""
    total = 0.0
    for side, direction in enumerate(route.directions):
        rows: list[Floats] = []
        for pattern, trips in schedule.by_pattern.items():
            if pattern.direction == side:
                rows.append(np.full((len(trips), direction.corridor.size), np.nan))
                rows[-1][:, pattern.stops] = [trip.departure + trip.stop_minutes for trip in trips]
        if rows:
            boardings = direction.problem.riders.sum(axis=1)
            boardings[list(closed[side])] = 0.0
            gaps = np.diff(np.sort(np.concatenate(rows), axis=0), axis=0)
            total += float((np.nansum(gaps**2, axis=0) * boardings).sum())
    return total
