"""From a route's whole day to its finalists: today's trips, and what the search finds."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from limitedstop_service.design import today as todays
from limitedstop_service.model.alarm import Alarm
from limitedstop_service.model.budget import Budget, OutOfTimeError
from limitedstop_service.model.day_blocks import BusUse, DayBlocks
from limitedstop_service.model.limit import Limit
from limitedstop_service.model.recommendation import Change, Obstacle
from limitedstop_service.model.route import DayPart
from limitedstop_service.model.schedule import Schedule, Trip
from limitedstop_service.recommend.whole_day.frequencies import DayService
from limitedstop_service.recommend.whole_day.frequent import frequent_stretches
from limitedstop_service.recommend.whole_day.search import DaySearch, FoundDay
from limitedstop_service.recommend.whole_day.timetabling import obstacle_to
from limitedstop_service.recommend.whole_day.today import today_lines
from limitedstop_service.recommend.whole_route.candidates import Candidate
from limitedstop_service.recommend.whole_route.evening import with_even_times
from limitedstop_service.recommend.whole_route.finalists import Finalist, obstacle_to_today
from limitedstop_service.recommend.whole_route.gathering import OnBetter, Question
from limitedstop_service.recommend.whole_route.stop_changes import StopChange
from limitedstop_service.simulation.horizon import Horizon

# Of today's trips: so many must be in the day's parts for a stop's riders to be known.
_COUNTED_SHARE = 0.85


class DayGathering:
    """Whenever its time ends, it has today's service."""

    def __init__(self, question: Question) -> None:
        assert question.schedule is not None
        self.question, self._route, self._today = question, question.route, question.schedule
        self.stretches = frequent_stretches(self._route, self._today)
        self.replaced = [trip for stretch in self.stretches for trip in stretch.replaced]
        self.blocks = DayBlocks(self._route, self._today)
        self.limit: Limit | None = None
        self._allowed = self.blocks.today._replace(buses=self._route.fleet[0].buses)
        self._alarm = Alarm()
        self._search: DaySearch | None = None
        self._found: dict[Finalist, DayService] = {}

    @property
    def services_tried(self) -> int:
        return self._search.services_tried if self._search else 0

    @property
    def work(self) -> float:
        """The riders and calls of one run, in both directions."""
        period = self._route.period
        riders = sum(float(each.riders_between(0, period).sum()) for each in self._route.directions)
        return riders + sum(len(trip.pattern.stops) for trip in self._today.trips)

    @property
    def counted_share(self) -> float:
        """Of today's trips, those that leave in one of the day's parts."""
        parts, trips = self._route.day_parts, self._today.trips
        return float(np.mean([any(p.start <= t.departure < p.end for p in parts) for t in trips]))

    @property
    def may_close_stops(self) -> bool:
        """A stop that is quiet in the counted hours may be busy in the others."""
        return self.question.problem.rules.may_close_stops and self.counted_share >= _COUNTED_SHARE

    def horizon(self, finalists: list[Finalist]) -> Horizon:
        schedules = [each.among_today for each in finalists if each.among_today is not None]
        return Horizon.of_schedules(self._route, self.question.conditions, schedules)

    def reference(self, extent: tuple[float, float]) -> Schedule:
        return self._today

    def formula_gain(self, finalist: Finalist) -> None:
        """No formula values a whole day."""

    def search(self, budget: Budget, on_better: OnBetter | None) -> None:
        """Nothing is searched where no trip may move and no stop may close."""
        if self.question.plan is not None:
            self._take_the_plan(self.question.plan, budget)
            return
        if not (self.stretches or self.may_close_stops):
            return
        best_gain = -np.inf

        def keep(share: float, found: FoundDay) -> None:
            nonlocal best_gain
            assert self._search is not None
            if (finalist := self._kept(found)) is None:
                return
            if on_better is not None and finalist.is_allowed and found.lead.minutes > best_gain:
                best_gain = found.lead.minutes
                left = self._search.today_minutes - best_gain
                on_better(share, replace(finalist.design, rider_minutes=left, objective=left))

        try:
            with self._alarm.watching(budget):
                self._started().run(keep, may_close_stops=self.may_close_stops)
        except OutOfTimeError as error:
            self.limit = error.limit

    def finalists(self, budget: Budget) -> tuple[Finalist, list[Finalist]]:
        """Today's service, and the others. The first of those is all-stop service, or else today's
        if no trip may move or there was no time. A plan of the caller's is the only other."""
        today = self._finalist(
            Change.NONE, self._today, self.blocks.today, self._obstacle_to(self._today)
        )
        if self.question.plan is not None:
            return today, list(self._found)
        found = list(self._found) if self.stretches and self._found else [today, *self._found]
        return today, [*found, *self._with_even_times()]

    def spare_buses(self, finalist: Finalist, budget: Budget) -> int:
        """That could be saved instead of its gain. Raises OutOfTimeError."""
        assert finalist.use is not None
        unused = max(self.blocks.today.buses - finalist.use.buses, 0)
        if self._search is None or finalist not in self._found or not self.stretches:
            return unused
        if self._found[finalist].keeps_departures or self.question.plan is not None:
            return unused
        with self._alarm.watching(budget):
            return max(self._search.spare_buses(self._found[finalist]), unused)

    def plan_of(self, finalist: Finalist) -> Candidate:
        """Its buses only say in which proportions its lines share them."""
        if finalist in self._found:
            plan = self._found[finalist].candidate
        else:
            today = today_lines(self.question, self.replaced, self._allowed.buses)
            plan = today.with_a_local(self.question.problem)
        return plan.with_buses([max(line.buses, 1) for line in plan.lines])

    def stop_changes(self, finalist: Finalist, budget: Budget) -> list[StopChange]:
        """Raises OutOfTimeError."""
        with self._alarm.watching(budget):
            return self._started().stop_changes(self.plan_of(finalist), self._found.get(finalist))

    def _started(self) -> DaySearch:
        """Only while the alarm watches."""
        if self._search is None:
            self._search = DaySearch(
                self.question, self.stretches, self.blocks, self._allowed, self._alarm
            )
        return self._search

    def _take_the_plan(self, plan: Candidate, budget: Budget) -> None:
        if not plan.lines:
            return
        try:
            with self._alarm.watching(budget):
                self._kept(self._started().of_plan(plan))
        except OutOfTimeError as error:
            self.limit = error.limit

    def _kept(self, found: FoundDay) -> Finalist | None:
        """None if it is today's service again, as no trip may move."""
        today, lines = self._started().today, found.service.candidate
        change = lines.change(self.question.problem, today)
        if lines.stops_key == today.stops_key:
            change = Change.EVEN_TIMES
        if not self.stretches and change is not Change.CLOSE_STOPS:
            return None
        finalist = self._finalist(change, *found.timetable)
        self._found[finalist] = found.service
        return finalist

    def _with_even_times(self) -> Iterator[Finalist]:
        for schedule in with_even_times(self._route, self._today, self.replaced):
            use = self.blocks.use_of(schedule)
            obstacle = obstacle_to(use, self._allowed) or self._obstacle_to(schedule)
            yield self._finalist(Change.EVEN_TIMES, schedule, use, obstacle)

    def _obstacle_to(self, schedule: Schedule) -> Obstacle | None:
        """For today's own trips. The rules hold for the frequent hours, by their mean headways in
        each part of the day."""
        route, moving = self._route, {trip.id for trip in self.replaced}
        lines = todays.lines_of(
            route, schedule.with_trips(t for t in schedule.trips if t.id in moving)
        )
        headways = [_longest_mean_gap(line, route.day_parts) for line in lines]
        return obstacle_to_today(
            self.question.problem,
            [line.as_route_line(route) for line in lines],
            headways,
            fits=self.blocks.today.buses <= self._allowed.buses,
        )

    def _finalist(
        self, change: Change, schedule: Schedule, use: BusUse, obstacle: Obstacle | None
    ) -> Finalist:
        lines = todays.lines_of(self._route, schedule, use.buses)
        own = Finalist.of_trips(
            self._route, self.question.problem, lines, schedule, change, obstacle
        )
        services = (
            replace(service, actual_headways=tuple(_usual_gap(trips) for trips in line.trips))
            for service, line in zip(own.design.services, lines, strict=True)
        )
        return replace(own, design=replace(own.design, services=tuple(services)), use=use)


def _longest_mean_gap(line: todays.TodayLine, parts: Sequence[DayPart]) -> float:
    """Of any part and direction; 0 if none has two trips."""
    longest = 0.0
    for trips in line.trips:
        for part in parts:
            times = [trip.departure for trip in trips if part.start <= trip.departure < part.end]
            if len(times) > 1:
                longest = max(longest, float(np.diff(times).mean()))
    return longest


def _usual_gap(trips: Sequence[Trip]) -> float:
    """A line may run for a few hours only, so its mean over the day says little."""
    if len(trips) < 2:
        return 24 * 60.0 if trips else np.inf
    return max(float(np.median(np.diff([trip.departure for trip in trips]))), 0.1)
