"""How much time a simulation covers, and so how much work it is. Cheap to import."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from limitedstop_service.model.lines import Design
from limitedstop_service.model.problem import Corridor, Problem
from limitedstop_service.model.route import Route
from limitedstop_service.model.schedule import Schedule
from limitedstop_service.model.simulation import Conditions
from limitedstop_service.model.timetable import Timetable

Span = tuple[float, float]

# Of a published schedule's gaps, one counts as no longer than this for the horizon's sake, unless
# such gaps are usual.
_LONGEST_GAP_MINUTES, _LONGEST_USUAL_GAP_MINUTES = 45.0, 240.0


def usual_work(problem: Problem) -> float:
    """The riders and calls of one period, without its warm-up."""
    return float(problem.riders.sum() + problem.corridor.trips * problem.corridor.size)


@dataclass(frozen=True)
class Horizon:
    """All times are on the running clock.

    Riders are counted over a span that starts at another offset in each run: the sum of a uniform
    share of each of the `cycles`. So a service that repeats with any of them is met at every phase
    alike, and gains nothing by a shift in time.
    """

    period: float  # whose riders are reported
    warm_up: float  # simulated before the counted riders, so that they meet no first bus
    cool_down: float  # and after them, so that they meet no last one
    cycles: tuple[float, ...] = ()
    # Set for trips that are fixed in time. The period then stays where it is, and costs are
    # compared for at least so many minutes on either side too, which a change at its edge affects.
    spill: float | None = None

    @staticmethod
    def of_timetables(
        problem: Problem, conditions: Conditions, timetables: Iterable[Timetable]
    ) -> "Horizon":
        """A whole number of their cycles, which needs no offset."""
        corridor, period, reach = problem.corridor, 0.0, 0.0
        for timetable in timetables:
            period = timetable.cycle * max(1, round(corridor.period / timetable.cycle))
            for number, line in enumerate(timetable.lines):
                ahead = np.abs(corridor.minutes_ahead(line.served)).max()
                reach = max(reach, 2 * timetable.longest_gap(number) + ahead)
        margin = reach + _drift(corridor, conditions) + 2 * corridor.period / corridor.trips
        return Horizon(period, warm_up=float(margin), cool_down=float(margin))

    @staticmethod
    def of_any_timetable(problem: Problem, conditions: Conditions) -> "Horizon":
        """No shorter than that of any timetable that a search may find."""
        corridor = problem.corridor
        reach = 2 * corridor.period + max(corridor.most_saved.max(), corridor.dwell.sum())
        margin = reach + _drift(corridor, conditions) + 2 * corridor.period / corridor.trips
        return Horizon(corridor.period, warm_up=float(margin), cool_down=float(margin))

    @staticmethod
    def of_designs(route: Route, conditions: Conditions, designs: Sequence[Design]) -> "Horizon":
        """For lines that repeat without end, beside the route's other routes."""
        services = [service for design in designs for service in design.services]
        gaps = [each.longest_gap for each in services] + [o.headway for o in route.other_routes]
        leads = [
            float(direction.street.corridor.minutes_ahead(service.line.served[side]).max())
            for service in services
            for side, direction in enumerate(route.directions)
        ]
        longest_trip = max((max(service.run_minutes) for service in services), default=0.0)
        warm_up, cool_down = _margins(
            route, conditions, gap=max(gaps), lead=max(leads, default=0.0), trip=longest_trip
        )
        return Horizon(
            route.period,
            warm_up=warm_up,
            cool_down=cool_down,
            cycles=tuple(sorted({service.cycle for service in services})),
        )

    @staticmethod
    def of_rounded_lines(
        route: Route, conditions: Conditions, *, headway: float, gap: float, is_rough: bool = False
    ) -> "Horizon":
        """For lines whose gaps are at most `gap`, where all-stop service has this `headway`.

        Their departures repeat only after a whole round trip, and it is the period's that are
        handed over. So the offset is short, and only blurs the period's edges. A rough horizon
        has shorter margins, which do for ranking services but not for their figures.
        """
        gap = max([gap, *(other.headway for other in route.other_routes)])
        lead = max(float(each.street.corridor.most_saved[0, -1]) for each in route.directions)
        trip = max(float(each.running_clock[-1]) for each in route.directions)
        warm_up, cool_down = _margins(route, conditions, gap=gap, lead=lead / 2, trip=trip)
        if is_rough:
            warm_up, cool_down = warm_up / 2, cool_down / 2
        return Horizon(
            route.period, warm_up=warm_up, cool_down=cool_down, cycles=(headway, 2 * headway)
        )

    @staticmethod
    def of_schedules(
        route: Route, conditions: Conditions, schedules: Sequence[Schedule]
    ) -> "Horizon":
        """For trips that are fixed in time. The first schedule is today's."""
        gap = lead = longest_trip = 0.0
        for schedule in schedules:
            for pattern, trips in schedule.by_pattern.items():
                inside = [trip for trip in trips if 0 <= trip.departure < route.period]
                if len(inside) > 1:
                    gap = max(gap, np.diff([trip.departure for trip in inside]).max())
                clock = route.directions[pattern.direction].running_clock[list(pattern.stops)]
                for trip in inside:
                    lead = max(lead, np.abs(clock - clock[0] - trip.stop_minutes).max())
                    longest_trip = max(longest_trip, trip.run_minutes)
        gap = max([gap or route.period, *(other.headway for other in route.other_routes)])
        headways = _usual_headways(route, schedules[0])
        gap = float(min(gap, _LONGEST_GAP_MINUTES))
        gap = max([gap, *headways])
        warm_up, cool_down = _margins(
            route, conditions, gap=gap, lead=float(lead), trip=longest_trip
        )
        return Horizon(
            route.period,
            warm_up=warm_up,
            cool_down=cool_down,
            cycles=headways,
            spill=gap + float(lead),
        )

    @property
    def compared(self) -> Span:
        """The riders whose costs are compared, at an offset of 0."""
        if self.spill is None:
            return 0.0, self.period
        return -self.spill - sum(self.cycles), self.period + self.spill

    @property
    def simulated(self) -> Span:
        """The riders and trips of a run, at an offset of 0."""
        return self.compared[0] - self.warm_up, self.compared[1] + self.cool_down

    @property
    def extent(self) -> Span:
        """Of all runs together."""
        return self.simulated[0], self.simulated[1] + sum(self.cycles)

    @property
    def minutes(self) -> float:
        """Of one run."""
        return self.simulated[1] - self.simulated[0]

    def work(self, problem: Problem) -> float:
        """Of one run of a corridor: its riders, and its buses' calls."""
        return usual_work(problem) * self.minutes / problem.corridor.period


def _drift(corridor: Corridor, conditions: Conditions) -> float:
    """Three standard deviations of how far a bus is from its time at the end of a trip."""
    shared = conditions.run_time_correlation
    variance = (1 - shared) * (corridor.run**2).sum() + shared * corridor.run.sum() ** 2
    delays = conditions.run_time_variation * math.sqrt(variance)
    return 3 * math.hypot(delays, conditions.dispatch_variation)


def _margins(
    route: Route, conditions: Conditions, *, gap: float, lead: float, trip: float
) -> tuple[float, float]:
    """The warm-up and the cool-down, for the longest gap, the most that a limited gains on the
    running clock, and the longest trip. The warm-up holds the trip before each counted one too,
    from which its bus may come late."""
    drift = max(_drift(direction.corridor, conditions) for direction in route.directions)
    cool_down = 2 * gap + lead + drift
    return max(cool_down, trip + gap), cool_down


def _usual_headways(route: Route, schedule: Schedule) -> tuple[float, ...]:
    """The median gap of each direction's commonest pattern."""
    headways = set()
    for side in range(len(route.directions)):
        own = [trips for each, trips in schedule.by_pattern.items() if each.direction == side]
        departures = [trip.departure for trip in max(own, key=len, default=[])]
        if len(departures) > 1:
            headways.add(min(float(np.median(np.diff(departures))), _LONGEST_USUAL_GAP_MINUTES))
    return tuple(sorted(headways))
