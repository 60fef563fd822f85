"""The services that reach the last comparison, with the very trips that would be handed over."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from limitedstop_service.design import today as todays
from limitedstop_service.design.splicing import Splice, Splicer
from limitedstop_service.design.trips import LineTrip
from limitedstop_service.model.budget import UNLIMITED, Budget
from limitedstop_service.model.day_blocks import BusUse
from limitedstop_service.model.limit import Limit
from limitedstop_service.model.lines import Design, RouteLine, RouteProblem
from limitedstop_service.model.recommendation import Change, Obstacle
from limitedstop_service.model.route import Route
from limitedstop_service.model.schedule import Schedule
from limitedstop_service.recommend.whole_route.evening import with_even_times
from limitedstop_service.recommend.whole_route.fitting import Fitting, with_more_room
from limitedstop_service.recommend.whole_route.timing import Timed
from limitedstop_service.simulation.layout import RunningTimes

_PACE_SAMPLES = 9  # over the minutes on either side of a trip, whose mean pace it gets
_PACE_MINUTES = 15.0
_ROUNDING = 1e-7  # minutes


@dataclass(frozen=True, eq=False)
class Finalist:
    change: Change
    design: Design  # its lines, as yet without riders
    trips: list[LineTrip]  # of the period
    obstacle: Obstacle | None
    timed: Timed | None = None  # unless they are today's own trips
    among_today: Schedule | None = None  # with today's schedule: its trips and those that stay
    use: BusUse | None = None  # of a whole day

    @staticmethod
    def of_lines(timed: Timed, change: Change, obstacle: Obstacle | None) -> "Finalist":
        """Of a route without a schedule."""
        trips = sorted(timed.trips(0, timed.route.period))
        return Finalist(change, timed.design, trips, obstacle, timed=timed)

    @staticmethod
    def of_trips(
        route: Route,
        problem: RouteProblem,
        lines: Sequence[todays.TodayLine],
        schedule: Schedule,
        change: Change,
        obstacle: Obstacle | None,
    ) -> "Finalist":
        """Of a schedule with these lines, which need not repeat."""
        services = tuple(line.as_service(route, problem) for line in lines)
        return Finalist(
            change=change,
            design=replace(Design.without_lines(), services=services),
            trips=todays.line_trips(lines),
            obstacle=obstacle,
            among_today=schedule,
        )

    @property
    def is_allowed(self) -> bool:
        return self.obstacle is None

    def schedule(self, extent: tuple[float, float]) -> Schedule:
        """For a simulation that covers `extent` on the running clock."""
        if self.among_today is not None:
            return self.among_today
        assert self.timed is not None
        return self.timed.schedule(extent)


def obstacle_to_today(
    problem: RouteProblem, lines: Sequence[RouteLine], headways: Sequence[float], *, fits: bool
) -> Obstacle | None:
    """Whether it `fits` the fleet, and the rules that the request states. The defaults only limit
    what is new."""
    rules = problem.rules
    if not fits:
        return Obstacle.FLEET
    if len(lines) > rules.max_lines and rules.is_max_lines_given:
        return Obstacle.LINES
    if not all(map(problem.allows, lines)):
        return Obstacle.STOPS
    gaps = zip(headways, map(rules.longest_headway, lines), strict=True)
    return Obstacle.HEADWAY if any(own > most + _ROUNDING for own, most in gaps) else None


class AmongToday:
    """Finalists of a route with a schedule. `times` are the street's, by time of day."""

    def __init__(
        self, route: Route, problem: RouteProblem, today: Schedule, times: Sequence[RunningTimes]
    ) -> None:
        self._route, self._problem, self._today, self._times = route, problem, today, times
        self.limit: Limit | None = None  # set once a splice is cut short
        self._splicer = Splicer(route, problem, today)
        self._pace = cache(self._pace_at)  # trips leave on few different minutes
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
        schedules = with_even_times(self._route, self._today, self._splicer.replaced)
        return (self._of_own_trips(each, Change.EVEN_TIMES) for each in schedules)

    def spliced(self, timed: Timed, change: Change, budget: Budget) -> Finalist:
        """In the place of today's trips. If that takes a further bus or breaks a rule, other
        numbers of buses are tried, which leave more room."""
        first = finalist = self._spliced(timed, change, budget)
        for relieved in with_more_room(timed):
            if finalist.is_allowed or budget.exhausted():
                break
            finalist = self._spliced(relieved, change, budget)
        self.limit = self.limit or budget.exhausted()
        return finalist if finalist.is_allowed else first

    def unfitted(self, timed: Timed, change: Change) -> Finalist:
        """In the place of today's trips, whether or not buses are free for it."""
        splice = Fitting(self._route, self._splicer, timed, self._pace, UNLIMITED).first()
        return self._of_splice(timed, change, splice._replace(extra_buses=0))

    def _spliced(self, timed: Timed, change: Change, budget: Budget) -> Finalist:
        best = Fitting(self._route, self._splicer, timed, self._pace, budget).best()
        return self._of_splice(timed, change, best)

    def _of_splice(self, timed: Timed, change: Change, best: Splice) -> Finalist:
        closed = timed.closed_stops(self._route)
        obstacle = Obstacle.FLEET if best.extra_buses else None
        if not (timed.keeps_headway_rules and timed.keeps_headway_rules_in(best.trips)):
            obstacle = Obstacle.HEADWAY
        if any(self._today.closed_stops):
            closed = tuple(map(frozenset.union, closed, self._today.closed_stops))
        return Finalist(
            change=change,
            design=timed.design,
            trips=best.trips,
            obstacle=obstacle,
            timed=timed,
            among_today=replace(best.schedule, closed_stops=closed),
        )

    def _pace_at(self, side: int, start: float) -> float:
        """Against the period's mean. It is smoothed, since a feed's times jump from trip to trip.
        Trips outside the period are only there to space those in it, and have its edge's pace."""
        middle, times = min(max(start, 0.0), self._route.period), self._times[side]
        moments = np.linspace(middle - _PACE_MINUTES, middle + _PACE_MINUTES, _PACE_SAMPLES)
        pace = float(np.interp(moments, times.starts, times.paces).mean())
        return pace / max(self._mean_paces[side], 1e-9)

    def _of_own_trips(self, schedule: Schedule, change: Change) -> Finalist:
        route, problem = self._route, self._problem
        lines = todays.lines_of(route, schedule)
        own = Finalist.of_trips(route, problem, lines, schedule, change, obstacle=None)
        obstacle = obstacle_to_today(
            problem,
            [line.as_route_line(route) for line in lines],
            [max(h for h in each.headways if h < math.inf) for each in own.design.services],
            fits=todays.least_buses(route, self._today) <= sum(k.buses for k in problem.fleet),
        )
        return replace(own, obstacle=obstacle)
